/* Reading the four pilot subcarriers. */
#ifndef CABC_WIFI_OFDM_PILOTS_H
#define CABC_WIFI_OFDM_PILOTS_H

#include "base/numeric.h"
#include "wifi/ofdm/packet.h"

/* Adds to `matched` each pilot of a symbol times the conjugate of what `h` would make of it, over
 * all antennas. */
static inline void cabc_wifi_match_pilots(const struct cabc_wifi_packet *packet, size_t symbol,
                                          const struct cabc_response *h,
                                          float complex matched[WIFI_PILOTS])
{
    const struct cabc_spectrum *y = cabc_wifi_spectra(packet, symbol);
    const float *pilots = packet->symbol[symbol].pilots;
    for (size_t m = 0; m < packet->antennas; m++) {
#pragma GCC unroll 4
        for (size_t p = 0; p < WIFI_PILOTS; p++) {
            const size_t bin = cabc_wifi_bin(cabc_wifi_pilot_subcarrier(p));
            matched[p] += y[m].bin[bin] * conjf(h->at[m].bin[bin]) * pilots[p];
        }
    }
}

static inline float complex cabc_wifi_pilots_sum(const struct cabc_wifi_packet *packet,
                                                 size_t symbol, const struct cabc_response *h)
{
    float complex matched[WIFI_PILOTS] = {0};
    cabc_wifi_match_pilots(packet, symbol, h, matched);
    return (matched[0] + matched[1]) + (matched[2] + matched[3]);
}

/* The power of `h` at a pilot, over all antennas. */
static inline float cabc_wifi_pilot_power(const struct cabc_wifi_packet *packet,
                                          const struct cabc_spectrum *h, size_t pilot)
{
    float power = 0;
    for (size_t m = 0; m < packet->antennas; m++) {
        power += cabc_power(h[m].bin[cabc_wifi_bin(cabc_wifi_pilot_subcarrier(pilot))]);
    }
    return power;
}

static inline float cabc_wifi_pilots_power(const struct cabc_wifi_packet *packet,
                                           const struct cabc_spectrum *h)
{
    float power = 0;
    for (size_t p = 0; p < WIFI_PILOTS; p++) {
        power += cabc_wifi_pilot_power(packet, h, p);
    }
    return power;
}

#endif
