/* One tag's imprint on a packet over time: the observation through that tag's matched filter, with
 * the three axes kept apart. */
#ifndef CABC_TAG_READ_TRACE_H
#define CABC_TAG_READ_TRACE_H

#include "tag/read/cells.h"

static inline float cabc_axes_sum(cabc_axes v)
{
    return v[CABC_AXIS_GAIN] + v[CABC_AXIS_PHASE] + v[CABC_AXIS_SHAPE];
}

static inline cabc_axes cabc_axes_max(cabc_axes a, cabc_axes b)
{
    const __typeof__(a > b) larger = a > b;
    return (cabc_axes)((larger & (__typeof__(larger))a) | (~larger & (__typeof__(larger))b));
}

/* Times are in nominal chips from the packet's start, and an ordinary chip has an energy of 1. Over
 * some time, the channel's deviation is sum / energy, with variance noise / energy. */
struct cabc_trace {
    cabc_axis_sums *totals; /* running: entry i covers the first i slices */
    float *shape;           /* scratch, for each slice */
    size_t slices;
    float start;
    float slices_per_chip;
    float noise;          /* thermal */
    cabc_axes usual_step; /* the variance by which each axis is likely to wander in a chip */
    struct cabc_path axis[CABC_AXES]; /* the filter that each is measured through */
};

void cabc_trace_init(struct cabc_trace *trace, size_t most_slices, struct cabc_arena *arena);

/* Measures the gain, the phase and this path's shape. */
void cabc_trace_along_path(struct cabc_trace *trace, const struct cabc_cells *cells,
                           const struct cabc_path *path);

/* Measures on the shape axis alone, through a filter of length 1 that takes in gain and phase. */
void cabc_trace_through_filter(struct cabc_trace *trace, const struct cabc_cells *cells,
                               const struct cabc_path *filter);

/* What a tag with this path adds to each axis when it is at rest. */
cabc_axes cabc_trace_amplitude(const struct cabc_trace *trace, const struct cabc_path_space *space,
                               const struct cabc_path *path);

static inline float cabc_trace_end(const struct cabc_trace *trace)
{
    return trace->start + (float)trace->slices / trace->slices_per_chip;
}

/* The totals up to a time, which may lie inside a slice or outside the trace. */
static inline cabc_axis_sums cabc_trace_until(const struct cabc_trace *trace, float time)
{
    float place = (time - trace->start) * trace->slices_per_chip;
    place = place > 0 ? place : 0;
    if (place >= (float)trace->slices) {
        return trace->totals[trace->slices];
    }
    const int whole = (int)place;
    const cabc_axis_sums *total = trace->totals + whole;
    return total[0] + (place - (float)whole) * (total[1] - total[0]);
}

#endif
