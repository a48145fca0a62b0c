/* Re-encodes a decoded packet, so that all of it is training. That gives the mean channel almost
 * without noise, and for each symbol how it differs from the mean: in gain, in phase and in shape.
 * The tag is in those differences. */
#ifndef CABC_WIFI_OFDM_FIT_H
#define CABC_WIFI_OFDM_FIT_H

#include "wifi/ofdm/packet.h"

struct cabc_fitted_symbol {
    float complex rotation; /* undoes its phase */
    float gain;
    float error; /* the energy that gain and phase leave unexplained */
    float trust; /* 1, or less where that energy suggests wrong symbols or a collision */
};

struct cabc_wifi_fit {
    struct cabc_fitted_symbol *symbol;
    struct cabc_spectrum *sent;
    struct cabc_spectrum *residual; /* [symbol][antenna]: times conj(sent) and the trust */
    struct cabc_response mean[WIFI_PARTS];

    /* These describe the part with the data, which begins at symbol `first`. */
    size_t first;
    float energy; /* of its mean channel */
    float noise_power;
    float bin_error[2 * WIFI_BINS];
};

void cabc_wifi_fit_init(struct cabc_wifi_fit *fit, size_t antennas, struct cabc_arena *arena);

/* Fits the packet to the bits that were last decoded, whether or not they are all right. */
void cabc_wifi_fit(struct cabc_wifi_fit *fit, const struct cabc_wifi_packet *packet);

#endif
