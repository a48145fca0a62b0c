/* A tag's chips: their values in a trace at a given timing, and what follows once they are
 * detected.
 */
#ifndef CABC_TAG_READ_CHIPS_H
#define CABC_TAG_READ_CHIPS_H

#include "core/format.h"
#include "dsp/line.h"
#include "tag/read/chip_detector.h"

/* The places in a chip at which the search for its timing tries its edge. */
#define CABC_TIMING_PLACES 7

/* Scratch, which the tags of a packet share. Each array has an entry for each chip. */
struct cabc_chip_room {
    cabc_axes *value;
    float *energy;
    cabc_axes *wander; /* as estimated from all the other chips */
    cabc_axes *wander_variance;
    /* The detector's own: */
    cabc_axes *measured;
    cabc_axes *precision;
    cabc_axes *later_information;
    cabc_axes *later_precision;
    float *timing; /* two values for each place; also used to find the spreading factor */
};

/* Chips are numbered from the packet's start. */
struct cabc_chips {
    const struct cabc_chip_detector *detector;
    const struct cabc_row_kernels *row_kernels;
    size_t capacity;
    struct cabc_chip_room room;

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
    return (float)(timing->offset + (1 + timing->slope) * (int)chip);
}

/* The chip after the last of the symbol that this one is part of. The lead is not spread. */
static inline size_t cabc_symbol_end(size_t chip, size_t spreading)
{
    return chip < CABC_TAG_LEAD_CHIPS
               ? chip + 1
               : ((chip - CABC_TAG_LEAD_CHIPS) | (spreading - 1)) + 1 + CABC_TAG_LEAD_CHIPS;
}

/* A Pade approximant, for a number or a vector, that reaches 1 smoothly at CABC_TANH_LIMIT. */
#define CABC_TANH(x) ((x) * (27 + (x) * (x)) / (27 + 9 * (x) * (x)))
#define CABC_TANH_LIMIT 3

static inline float cabc_expected_chip(float llr)
{
    const float x = CABC_CLAMP(llr / 2, -CABC_TANH_LIMIT, CABC_TANH_LIMIT);
    return CABC_TANH(x);
}

/* The end of the chips that lie mostly within the trace. */
size_t cabc_chips_within(const struct cabc_chips *chips, const struct cabc_trace *trace,
                         const struct cabc_line *timing);

/* Reads the values of the chips before `count`, and nothing more. */
void cabc_chips_integrate(struct cabc_chips *chips, const struct cabc_trace *trace,
                          const struct cabc_line *timing, size_t count);

/* Takes these chips out of another tag's trace, on which they have this amplitude. */
void cabc_chips_cancel(const struct cabc_chips *chips, cabc_axes amplitude,
                       struct cabc_trace *trace);

/* The spreading factor that best explains the odds of the chips after the lead; `expected`, unless
 * it is 0, is given a head start. `chips` only lends its scratch. */
unsigned cabc_likeliest_spreading(const struct cabc_chips *chips, const float *llr, size_t count,
                                  unsigned expected);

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
