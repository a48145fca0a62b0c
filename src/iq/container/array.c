#include "iq/container/array.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* Keeps every product of lengths and sizes within 63 bits. */
static const uint64_t MAX_SAMPLES = 1ULL << 48;

/* The axes that are longer than 1, from the slowest in memory to the fastest. */
struct axes {
    size_t count;
    size_t time;
    struct axis {
        uint64_t length;
        size_t order; /* in the array's shape; I and Q of a complex number come last */
        size_t step;  /* in a sample's interleaved values: 1 from I to Q, and 2 between antennas */
    } axis[CABC_MAX_AXES + 1];
};

static struct axes axes_in_memory(const struct cabc_array *array)
{
    const struct axis parts = {2, CABC_MAX_AXES, 0};
    struct axes axes = {0};
    uint64_t longest = 0;
    if (array->kind == CABC_ARRAY_SPLIT) {
        axes.axis[axes.count++] = parts;
    }
    for (size_t i = 0; i < array->axes; i++) {
        const size_t order = array->column_major ? array->axes - 1 - i : i;
        const uint64_t length = array->length[order];
        axes.time = length > longest ? axes.count : axes.time;
        longest = length > longest ? length : longest;
        if (length != 1) {
            axes.axis[axes.count++] = (struct axis){length, order, 0};
        }
    }
    if (array->kind == CABC_ARRAY_COMPLEX) {
        axes.axis[axes.count++] = parts;
    }
    return axes;
}

/* Gives each axis but time its step, and returns the values in a sample; 0 if they are none. */
static uint64_t assign_steps(struct axes *axes)
{
    struct axis *pair = NULL;
    uint64_t values = 1;
    for (size_t i = 0; i < axes->count; i++) {
        struct axis *axis = &axes->axis[i];
        if (i == axes->time) {
            continue;
        }
        if (axis->length > 2 * CABC_MAX_ANTENNAS) {
            return 0;
        }
        values *= axis->length;
        axis->step = axes->count == 2 ? 1 : 2;
        pair = axis->length == 2 && (pair == NULL || axis->order > pair->order) ? axis : pair;
    }
    if (pair != NULL) {
        pair->step = 1;
    }
    const bool is_paired = axes->count == 3 ? pair != NULL : axes->count == 2 && values % 2 == 0;
    return axes->count == 1 || (is_paired && values <= 2 * CABC_MAX_ANTENNAS) ? values : 0;
}

static struct cabc_planes planes_of(const struct axes *axes, size_t values)
{
    struct cabc_planes planes = {.count = 1};
    for (size_t i = 0; i < axes->time; i++) {
        planes.count *= axes->axis[i].length;
    }
    bool in_order = planes.count == 1;
    for (size_t value = 0; value < values; value++) {
        size_t rest = value;
        for (size_t i = axes->count; i-- > 0;) {
            if (i != axes->time) {
                planes.place[value] += rest % axes->axis[i].length * axes->axis[i].step;
                rest /= axes->axis[i].length;
            }
        }
        in_order = in_order && planes.place[value] == value;
    }
    return in_order ? (struct cabc_planes){0} : planes;
}

static enum cabc_status refuse(const struct cabc_array *array, const char *name,
                               struct cabc_error *error)
{
    char shape[CABC_MAX_AXES * 24] = "";
    for (size_t i = 0; i < array->axes; i++) {
        snprintf(shape + strlen(shape), sizeof shape - strlen(shape), "%s%" PRIu64,
                 i > 0 ? ", " : "", array->length[i]);
    }
    return CABC_FAIL(error, CABC_FAILED,
                     "%s: a %s array of shape (%s) is no recording; save one long axis of complex "
                     "samples, or of I and Q, for up to %d antennas",
                     name, array->kind == CABC_ARRAY_REAL ? "real" : "complex", shape,
                     CABC_MAX_ANTENNAS);
}

void cabc_warn_of_real_numbers(const struct cabc_layout *layout)
{
    cabc_warn(layout->file.warnings, "%s: the numbers are real, and are taken as I and Q in turn",
              layout->file.name);
}

enum cabc_status cabc_array_describe(const struct cabc_array *array, struct cabc_layout *layout,
                                     uint64_t *values, struct cabc_error *error)
{
    struct axes axes = axes_in_memory(array);
    const struct axis *time = &axes.axis[axes.time];
    const bool has_time = time->length > 1 && time->order < CABC_MAX_AXES;
    const uint64_t in_sample = has_time && time->length <= MAX_SAMPLES ? assign_steps(&axes) : 0;
    if (in_sample == 0) {
        return refuse(array, layout->file.name, error);
    }
    if (in_sample == 1) {
        cabc_warn_of_real_numbers(layout);
    }
    layout->planes = planes_of(&axes, in_sample);
    /* A vector may hold several antennas in turn, for --channels to tell. */
    layout->channels = in_sample > 2 || layout->planes.count > 0 ? in_sample / 2 : 0;
    layout->encoding_is_binding = layout->is_described = true;
    *values = in_sample * time->length;
    return CABC_OK;
}
