#include "ber/plan.h"

#include "base/number.h"
#include "batch/list.h"
#include "config/value.h"
#include "dsp/kernels.h"

#include <stdlib.h>

static const double LARGEST_DB = 150; /* keeps every power far from the limits of a float */
static const double LARGEST_K = 8192;

/* Without a number of trials, a point runs this many source symbols: well under a second's worth,
 * or some seconds' if an error count may end it sooner. */
static const uint64_t DEFAULT_SYMBOLS = 1000000;
static const uint64_t DEFAULT_SYMBOLS_FOR_ERRORS = 100000000;

/* From the slowest to change to the fastest. */
enum axis {
    DETECTOR,
    ANTENNAS,
    SYMBOLS_PER_TAG,
    TAG_LEVEL,
    DELAY,
    TIMING_ERROR,
    SNR,
    AXES,
};

struct list {
    const char *label;
    const char *text;
    double min;
    double max;
    bool whole;
    size_t count;
    double values[CABC_MAX_LIST];
};

static enum cabc_status append_number(const char *text, void *user, struct cabc_error *error)
{
    struct list *list = user;
    double value = 0;
    if (!cabc_parse_number(text, &value)) {
        return CABC_FAIL(error, CABC_INVALID,
                         "%s: \"%s\" is not a number or a range; write a list such as 1,2,4 or "
                         "first:step:last",
                         list->label, text);
    }
    if (value < list->min || value > list->max || (list->whole && value != floor(value))) {
        return CABC_FAIL(error, CABC_INVALID, "%s takes %snumbers from %g to %g, not %g",
                         list->label, list->whole ? "whole " : "", list->min, list->max, value);
    }
    /* Adding zero turns -0 into 0. */
    list->values[list->count++] = value + 0.0;
    return CABC_OK;
}

static enum cabc_status append_detector(const char *text, void *user, struct cabc_error *error)
{
    struct list *list = user;
    enum cabc_detector_kind kind = CABC_DETECTOR_AUTO;
    const struct cabc_typed_value typed = {.label = list->label, .text = text};
    const enum cabc_status status =
        cabc_value_parse(cabc_config_find_key("detector"), &typed, &kind, error);
    list->values[list->count++] = kind == CABC_DETECTOR_AUTO ? CABC_DETECTOR_ML : kind;
    return status;
}

static enum cabc_status parse_lists(const struct cabc_config *config, struct list *lists,
                                    struct cabc_error *error)
{
    const struct cabc_ber_config *ber = &config->ber;
    const char *detectors = cabc_config_given(config, "ber.detectors")
                                ? ber->detectors
                                : cabc_detector_names[config->general.detector];
    const char *default_k = ber->channel == CABC_BER_OFDM ? "64" : "1";
    const char *k = cabc_config_given(config, "ber.k") ? ber->k : default_k;
    lists[DETECTOR] = (struct list){.label = "--detector", .text = detectors};
    lists[ANTENNAS] =
        (struct list){"--antennas", ber->antennas, 1, CABC_MAX_ANTENNAS, .whole = true};
    lists[SYMBOLS_PER_TAG] = (struct list){"--k", k, 1, LARGEST_K, .whole = true};
    lists[TAG_LEVEL] = (struct list){"--tag-level", ber->tag_level_db, -LARGEST_DB, .max = 60};
    lists[DELAY] = (struct list){"--delay", ber->delay_samples, 0, LARGEST_K, .whole = true};
    lists[TIMING_ERROR] =
        (struct list){"--timing-error", ber->timing_error_samples, 0, LARGEST_K, .whole = true};
    lists[SNR] = (struct list){"--snr", ber->snr_db, -LARGEST_DB, .max = LARGEST_DB};
    enum cabc_status status = CABC_OK;
    for (enum axis axis = 0; axis < AXES && status == CABC_OK; axis++) {
        status = cabc_list_visit(lists[axis].text, lists[axis].label,
                                 axis == DETECTOR ? append_detector : append_number, &lists[axis],
                                 error);
    }
    return status;
}

static struct cabc_ber_point point_at(const struct cabc_config *config, const struct list *lists,
                                      size_t index)
{
    double values[AXES];
    for (size_t axis = AXES; axis-- > 0; index /= lists[axis].count) {
        values[axis] = lists[axis].values[index % lists[axis].count];
    }
    const struct cabc_ber_config *ber = &config->ber;
    const size_t k = (size_t)values[SYMBOLS_PER_TAG];
    const uint64_t symbols = ber->errors > 0 ? DEFAULT_SYMBOLS_FOR_ERRORS : DEFAULT_SYMBOLS;
    struct cabc_ber_point point = {
        .channel = ber->channel,
        .detector = (enum cabc_detector_kind)values[DETECTOR],
        .antennas = (size_t)values[ANTENNAS],
        .symbols_per_tag = k,
        .snr_db = values[SNR],
        .tag_level_db = values[TAG_LEVEL],
        .source = cabc_source_alphabet_at(ber->source_alphabet),
        .tag = (enum cabc_tag_alphabet)ber->tag_alphabet,
        .pilots = (size_t)ber->pilots,
        .multipath = {.delay = (size_t)values[DELAY], .timing_error = (size_t)values[TIMING_ERROR]},
        .seed = (uint64_t)config->general.seed,
        .trial_limit = ber->trials > 0 ? (uint64_t)ber->trials : symbols / k,
        .error_limit = (uint64_t)ber->errors,
    };
    if (ber->channel == CABC_BER_OFDM) {
        point.multipath.prefix = (size_t)ber->prefix_samples;
        point.multipath.direct_taps = (size_t)ber->direct_taps;
        point.multipath.incident_taps = (size_t)ber->incident_taps;
        point.multipath.reflected_taps = (size_t)ber->reflected_taps;
    }
    return point;
}

static enum cabc_status check_multipath(const struct cabc_ber_point *point,
                                        struct cabc_error *error)
{
    const struct cabc_ber_multipath *paths = &point->multipath;
    const size_t size = point->symbols_per_tag;
    if (point->channel == CABC_BER_FLAT) {
        if (paths->delay > 0 || paths->timing_error > 0) {
            return CABC_FAIL(error, CABC_INVALID,
                             "flat fading has no delays; add --channel ofdm, or leave out --delay "
                             "and --timing-error");
        }
        return CABC_OK;
    }
    const size_t taps =
        CABC_MAX(paths->direct_taps, CABC_MAX(paths->incident_taps, paths->reflected_taps));
    const size_t least = CABC_MAX(taps, paths->prefix);
    if (size % CABC_KERNEL_STEP != 0 || size < least) {
        return CABC_FAIL(
            error, CABC_INVALID,
            "for ofdm, --k is the number of subcarriers: a multiple of %d, and at least "
            "%zu to hold the prefix and the taps; %zu is not",
            CABC_KERNEL_STEP, least, size);
    }
    const size_t spread = paths->incident_taps + paths->reflected_taps - 2;
    if (paths->delay + paths->timing_error + spread > size + 2 * paths->prefix) {
        return CABC_FAIL(error, CABC_INVALID,
                         "the tag's path would reach back two OFDM symbols; keep --delay, "
                         "--timing-error and its spread of %zu samples within %zu together",
                         spread, size + 2 * paths->prefix);
    }
    return CABC_OK;
}

static enum cabc_status check(const struct cabc_ber_point *point, struct cabc_error *error)
{
    if (cabc_detector_check(point->detector, point->antennas, error) != CABC_OK ||
        cabc_detector_check_search(point->detector, point->source, point->symbols_per_tag, error) !=
            CABC_OK) {
        return CABC_INVALID;
    }
    return check_multipath(point, error);
}

static enum cabc_status combine(const struct cabc_config *config, const struct list *lists,
                                struct cabc_ber_sweep *sweep, struct cabc_error *error)
{
    double count = 1;
    for (enum axis axis = 0; axis < AXES; axis++) {
        count *= (double)lists[axis].count;
    }
    if (cabc_check_point_count(count, error) != CABC_OK) {
        return CABC_INVALID;
    }
    struct cabc_ber_point *points = calloc((size_t)count, sizeof *points);
    if (points == NULL) {
        return CABC_OUT_OF_MEMORY(error);
    }
    for (size_t i = 0; i < (size_t)count; i++) {
        points[i] = point_at(config, lists, i);
        if (check(&points[i], error) != CABC_OK) {
            free(points);
            return CABC_INVALID;
        }
    }
    *sweep = (struct cabc_ber_sweep){points, (size_t)count};
    return CABC_OK;
}

enum cabc_status cabc_ber_plan(const struct cabc_config *config, struct cabc_ber_sweep *sweep,
                               struct cabc_error *error)
{
    struct list lists[AXES];
    const enum cabc_status status = parse_lists(config, lists, error);
    return status != CABC_OK ? status : combine(config, lists, sweep, error);
}
