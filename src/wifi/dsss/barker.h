/* Demodulates Barker symbols, at 1 and 2 Mb/s: a filter matched to the symbol as received, over all
 * paths and antennas (a RAKE), and coherent decisions, while following the carrier and the clock.
 */
#ifndef CABC_WIFI_DSSS_BARKER_H
#define CABC_WIFI_DSSS_BARKER_H

#include "wifi/dsss/packet.h"

/* A running mean of the symbols' gains, against which the next is decided. */
struct cabc_dsss_carrier {
    float complex gain;
    float smoothing;
};

static inline float complex cabc_dsss_follow(struct cabc_dsss_carrier *carrier,
                                             float complex despread, struct cabc_dsss_symbol symbol)
{
    const float complex gain = despread * conjf(cabc_dsss_quarter_turns[symbol.phase]);
    carrier->gain += carrier->smoothing * (gain - carrier->gain);
    return gain;
}

static inline struct cabc_dsss_symbol cabc_dsss_decide(struct cabc_dsss_carrier *carrier,
                                                       enum cabc_dsss_rate rate,
                                                       float complex despread)
{
    const float complex z = despread * conjf(carrier->gain);
    const unsigned phase =
        rate == CABC_DSSS_1_MBPS ? 2 * (crealf(z) < 0) : cabc_dsss_nearest_quarter(z);
    const struct cabc_dsss_symbol symbol = {.phase = (uint8_t)phase};
    cabc_dsss_follow(carrier, despread, symbol);
    return symbol;
}

/* Cuts magnitudes down to `most`, so that an impulse or a late AGC cannot outvote the rest. */
void cabc_dsss_limit(float complex *values, size_t count, float most);

/* Despreads up to DSSS_MOST_HEAD_SYMBOLS, in whole kernel steps, with acquisition's filter, and
 * takes the carrier offset out of the results. */
void cabc_dsss_despread_roughly(const struct cabc_dsss_input *input,
                                const struct cabc_dsss_sync *sync, int64_t from, size_t count,
                                float complex *despread);

/* Corrects the carrier offset by some known symbols, in whole kernel steps, and writes the
 * direction of each one's gain. */
void cabc_dsss_refine_offset(const struct cabc_dsss_input *input, struct cabc_dsss_sync *sync,
                             size_t first, size_t count, float complex *gains);

/* Goes through a trained packet's Barker symbols: the known ones, then any of the PSDU. Stops early
 * if the signal vanishes. Returns the last gain. */
float complex cabc_dsss_demodulate_barker(struct cabc_dsss_packet *packet);

#endif
