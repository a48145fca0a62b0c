/* From a packet's samples to its symbols: carrier offset, symbol timing, matched filter, equaliser.
 */
#ifndef CABC_PAPER_CARRIER_SAMPLER_H
#define CABC_PAPER_CARRIER_SAMPLER_H

#include "paper/carrier/search.h"

struct cabc_carrier_symbols {
    const float complex *y[CABC_MAX_ANTENNAS]; /* [symbols] h * s + noise, without the turn */
    float rms;                                 /* of the samples; y has been divided by it */
    double first_time;                         /* the middle of the first symbol, in samples */
    double drift;   /* a symbol lasts 1 + drift times as long as planned */
    double cfo_rad; /* per symbol */
};

struct cabc_carrier_sampler;

/* What it reads before a candidate's position, and after its last symbol. */
size_t cabc_carrier_sampler_margin(const struct cabc_carrier_format *format);

/* The format and the pulse must outlive it. Returns NULL without memory. */
struct cabc_carrier_sampler *cabc_carrier_sampler_create(const struct cabc_carrier_format *format,
                                                         const struct cabc_carrier_pulse *pulse,
                                                         size_t antennas);
void cabc_carrier_sampler_destroy(struct cabc_carrier_sampler *sampler);

/* Returns false if the candidate is no preamble after all. The symbols hold until the next call. */
bool cabc_carrier_sample(struct cabc_carrier_sampler *sampler, const struct cabc_history *history,
                         const float complex *dc, const struct cabc_carrier_candidate *candidate,
                         struct cabc_carrier_symbols *symbols);

#endif
