/* Detects the tag's chips in a trace, at a given timing.
 *
 * Along each axis, a chip's value = amplitude * chip + wander + noise, where the wander is a random
 * walk: phase noise, gain drift, a changing channel. Knowing the chips would show the wander, and
 * knowing the wander the chips, so expectation maximisation estimates each in turn from soft
 * beliefs in the other. The amplitude, the noise and the speed of the wander are learnt on the way.
 */
#ifndef CABC_TAG_READ_CHIPS_H
#define CABC_TAG_READ_CHIPS_H

#include "core/format.h"
#include "dsp/line.h"
#include "tag/read/trace.h"

/* The places in a chip at which the search for its timing tries its edge. */
#define CABC_TIMING_PLACES 7

struct cabc_chip {
    cabc_axes value;
    cabc_axes wander; /* as estimated from all the other chips */
    cabc_axes wander_variance;
    float spread; /* 1 / energy */
};

/* Chips are numbered from the packet's start. */
struct cabc_chips {
    size_t capacity;
    struct cabc_chip *chip; /* these three are scratch, which the tags of a packet share */
    struct cabc_chip *scratch;
    float *timing_room; /* two values for each place */

    unsigned spreading;
    /* How late each edge comes, in chips, as a line over its number. */
    struct cabc_line timing;
    size_t first; /* the trace holds the chips from this one on */
    size_t count;
    float *llr;  /* log odds of +1, from the chip's own value */
    float *mean; /* the expected value, given the chip's whole symbol */
    cabc_axes amplitude;
    cabc_axes noise;        /* as in struct cabc_trace, but as found */
    cabc_axes wander_doubt; /* the variance of the wander's estimate, in mid-packet */
};

/* The first of several allocates the scratch; the others take it from `first`. */
void cabc_chips_init(struct cabc_chips *chips, size_t capacity, const struct cabc_chips *first,
                     struct cabc_arena *arena);

static inline float cabc_chip_edge(const struct cabc_line *timing, size_t chip)
{
    return (float)((double)chip + cabc_line_at(timing, (double)chip));
}

/* The chip after the last of the symbol that this one is part of. The lead is not spread. */
static inline size_t cabc_symbol_end(size_t chip, size_t spreading)
{
    return chip < CABC_TAG_LEAD_CHIPS
               ? chip + 1
               : ((chip - CABC_TAG_LEAD_CHIPS) | (spreading - 1)) + 1 + CABC_TAG_LEAD_CHIPS;
}

/* tanh(llr / 2), by a Pade approximant that reaches 1 smoothly. */
static inline float cabc_expected_chip(float llr)
{
    const float x = CABC_CLAMP(llr / 2, -3, 3);
    return x * (27 + x * x) / (27 + 9 * x * x);
}

/* The end of the chips that lie mostly within the trace. */
size_t cabc_chips_within(const struct cabc_chips *chips, const struct cabc_trace *trace,
                         const struct cabc_line *timing);

/* Reads the values of the chips before `count`, and nothing more. */
void cabc_chips_integrate(struct cabc_chips *chips, const struct cabc_trace *trace,
                          const struct cabc_line *timing, size_t count);

/* Detects the integrated chips, starting from the amplitude in `chips`. */
void cabc_chips_detect(struct cabc_chips *chips, const struct cabc_trace *trace);

/* The spreading factor that best explains the odds of the chips after the lead; `expected`, unless
 * it is 0, is given a head start. `symbol` is scratch for as many values. */
unsigned cabc_likeliest_spreading(const float *llr, size_t count, unsigned expected, float *symbol);

/* The tag's expected state, averaged over each of `count` consecutive spans. Times are in nominal
 * chips. */
void cabc_chips_states(const struct cabc_chips *chips, double start, double span, size_t count,
                       float *state);

/* By how much that state jumps within each span. */
void cabc_chips_flips(const struct cabc_chips *chips, double start, double span, size_t count,
                      float *flips);

/* The chips' doubt is their mean posterior variance, 1 - mean^2: 0 if all are certain, and 1 if
 * none is known. Under this much, reading them again changes nothing. */
#define CABC_NEGLIGIBLE_DOUBT 0.004f
float cabc_chips_doubt(const struct cabc_chips *chips);

/* Whether some chips are only another tag's again, or its edges. */
bool cabc_chips_follow(const struct cabc_chips *own, const struct cabc_chips *other);

#endif
