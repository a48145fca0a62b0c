/* The tag's imprint on one packet over time, once the source's symbols are known.
 *
 * A flip of the tag changes the channel along three axes: it scales the direct path, turns it, and
 * changes its shape across subcarriers and antennas. They are kept apart because their noise
 * differs: oscillators disturb the phase, amplifiers the gain, and nothing but noise the shape. */
#ifndef CABC_TAG_READ_TRACE_H
#define CABC_TAG_READ_TRACE_H

#include <stddef.h>

enum cabc_trace_axis {
    CABC_AXIS_GAIN,
    CABC_AXIS_PHASE,
    CABC_AXIS_SHAPE,
    CABC_AXES
};

/* A value for each axis, and a spare lane; arithmetic applies to all at once. */
typedef float cabc_axes __attribute__((vector_size(16)));

static inline float cabc_axes_sum(cabc_axes v)
{
    return v[CABC_AXIS_GAIN] + v[CABC_AXIS_PHASE] + v[CABC_AXIS_SHAPE];
}

static inline cabc_axes cabc_axes_max(cabc_axes a, cabc_axes b)
{
    const __typeof__(a > b) larger = a > b;
    return (cabc_axes)((larger & (__typeof__(larger))a) | (~larger & (__typeof__(larger))b));
}

/* Samples in a slice: 0.4 us, which divides the symbols of both guard intervals. */
#define TRACE_SLICE 8

/* Over some samples, the channel's deviation is sum / energy, with variance noise / energy. */
struct cabc_slice {
    cabc_axes sum;
    cabc_axes energy;
};

struct cabc_trace {
    /* Running totals: entry i covers the first i slices. */
    const struct cabc_slice *totals;
    size_t slices;
    float first_sample; /* where the first slice begins, from the start of the packet */
    float chip_samples;
    size_t break_chip; /* the first chip after a change of reference, or 0 */
    float noise;       /* thermal, in one real dimension */
};

/* The totals up to a sample of the packet, which may lie inside a slice or outside the trace. */
static inline struct cabc_slice cabc_trace_until(const struct cabc_trace *trace, float sample)
{
    float place = (sample - trace->first_sample) * (1.0f / TRACE_SLICE);
    place = place > 0 ? place : 0;
    if (place >= (float)trace->slices) {
        return trace->totals[trace->slices];
    }
    const int whole = (int)place;
    const float part = place - (float)whole;
    const struct cabc_slice *total = trace->totals + whole;
    return (struct cabc_slice){total[0].sum + part * (total[1].sum - total[0].sum),
                               total[0].energy + part * (total[1].energy - total[0].energy)};
}

#endif
