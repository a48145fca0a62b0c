/* Finds the preamble. It compares each symbol with the one before, which takes out the channels
 * and the carrier offset, and keeps only the angle, which takes out the level. */
#ifndef CABC_PAPER_CARRIER_SEARCH_H
#define CABC_PAPER_CARRIER_SEARCH_H

#include "dsp/history.h"
#include "dsp/kernels.h"
#include "paper/carrier/format.h"

#define CARRIER_SEARCH_LAGS 2048 /* samples tried at once */
/* The last lags only complete a peak that begins in the hop. */
#define CARRIER_SEARCH_HOP (CARRIER_SEARCH_LAGS - 2 * CARRIER_SYMBOL_SAMPLES)
#define CARRIER_SEARCH_FILTERED                                                                    \
    (CARRIER_SEARCH_LAGS + CARRIER_SYNC_SYMBOLS * CARRIER_SYMBOL_SAMPLES)

/* What a search reads from its position on. It also reads half a pulse before. */
#define CARRIER_SEARCH_AFTER (CARRIER_SEARCH_FILTERED + CARRIER_PULSE_TAPS / 2)

struct cabc_carrier_search {
    const struct cabc_kernels *kernels;
    const struct cabc_carrier_pulse *pulse;
    float complex expected_steps[CARRIER_SYNC_SYMBOLS - 1];
    float complex filtered[CARRIER_SEARCH_FILTERED];
    float complex steps[CARRIER_SEARCH_FILTERED];
    /* These two are split by the sample within a symbol. */
    float complex
        unit_steps[CARRIER_SYMBOL_SAMPLES][CARRIER_SEARCH_FILTERED / CARRIER_SYMBOL_SAMPLES];
    float complex match[CARRIER_SYMBOL_SAMPLES][CARRIER_SEARCH_LAGS / CARRIER_SYMBOL_SAMPLES];
};

struct cabc_carrier_candidate {
    int64_t position; /* the sample nearest to the middle of the first symbol */
    float cfo_rad;    /* per symbol, roughly */
};

void cabc_carrier_search_init(struct cabc_carrier_search *search,
                              const struct cabc_carrier_pulse *pulse);

/* Looks for the first preamble in one hop from `position`. `dc` is each antenna's offset. */
bool cabc_carrier_search_hop(struct cabc_carrier_search *search, const struct cabc_history *history,
                             const float complex *dc, int64_t position,
                             struct cabc_carrier_candidate *candidate);

#endif
