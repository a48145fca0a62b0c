/* Detects the tag's chips in a trace, at a given timing.
 *
 * Along each axis, a chip's value = amplitude * chip + wander + noise, where the wander is a random
 * walk: phase noise, gain drift, a changing channel. Knowing the chips would show the wander, and
 * knowing the wander the chips, so each is estimated in turn from soft beliefs in the other. The
 * amplitude, the noise and the speed of the wander are learnt on the way. */
#ifndef CABC_TAG_READ_CHIPS_H
#define CABC_TAG_READ_CHIPS_H

#include "base/arena.h"
#include "dsp/line.h"
#include "tag/read/trace.h"

/* The trace begins with the last chip of the lead, which is at rest. */
#define TRACE_FIRST_CHIP 2

struct cabc_chip {
    cabc_axes value;
    cabc_axes spread; /* 1 / energy */
    cabc_axes wander; /* as all the other chips have it */
    cabc_axes wander_variance;
};

struct cabc_chips {
    unsigned spreading;
    size_t capacity;
    size_t count; /* the arrays are filled from TRACE_FIRST_CHIP up to this */
    struct cabc_chip *chip;
    struct cabc_chip *scratch;
    float *llr;  /* log odds of +1, from the chip's own value */
    float *mean; /* the expected value, given the chip's whole symbol */
    cabc_axes amplitude;
    cabc_axes noise; /* as in struct cabc_trace, but as found */
};

/* A timing is how late each edge comes, in samples, as a line over its nominal time. */
static inline float cabc_chip_edge(const struct cabc_trace *trace, const struct cabc_line *timing,
                                   size_t chip)
{
    const double nominal = (double)trace->chip_samples * (double)chip;
    return (float)(nominal + cabc_line_at(timing, nominal));
}

void cabc_chips_init(struct cabc_chips *chips, unsigned spreading, size_t capacity,
                     struct cabc_arena *arena);

/* The number of chips, counted from the packet's start, that lie mostly within the trace. */
size_t cabc_chips_within(const struct cabc_chips *chips, const struct cabc_trace *trace,
                         const struct cabc_line *timing);

/* Reads the values of the chips before `count`, and nothing more. */
void cabc_chips_integrate(struct cabc_chips *chips, const struct cabc_trace *trace,
                          const struct cabc_line *timing, size_t count);

/* Detects the integrated chips, starting from the amplitude in `chips`. */
void cabc_chips_detect(struct cabc_chips *chips, const struct cabc_trace *trace);

/* The chip's value without wander, along the amplitude: +1 or -1, plus noise. */
float cabc_chips_soft(const struct cabc_chips *chips, size_t chip);

#endif
