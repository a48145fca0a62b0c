/* Soft bits from the data symbols through one channel, as an ordinary receiver makes them. */
#ifndef CABC_WIFI_OFDM_EQUALISER_H
#define CABC_WIFI_OFDM_EQUALISER_H

#include "wifi/ofdm/packet.h"

/* What to multiply a subcarrier's gain by, so that its soft bits use their range well. At a high
 * SNR that understates them all by `lift`, which is given back to those that would round to
 * nothing. */
struct cabc_soft_scale {
    float factor;
    float lift;
};

struct cabc_soft_scale cabc_wifi_soft_scale(const struct cabc_wifi_packet *packet,
                                            const struct cabc_response *h,
                                            enum cabc_source_alphabet alphabet);

/* Follows the common gain through the pilots, and equalises with the direct path. */
void cabc_wifi_equalise_by_pilots(struct cabc_wifi_packet *packet);

/* Equalises `spectra`, laid out as the packet's, with `h` times packet->gain. `trust` weighs each
 * subcarrier, and may be NULL. */
void cabc_wifi_equalise(struct cabc_wifi_packet *packet, const struct cabc_spectrum *spectra,
                        const struct cabc_response *h, const float *trust);

/* Maximum-ratio combining for one channel. */
struct cabc_wifi_weights {
    struct cabc_response weight;
    float gain[WIFI_BINS];
};

void cabc_wifi_weigh(const struct cabc_wifi_packet *packet, const struct cabc_response *h,
                     struct cabc_wifi_weights *weights);

/* Makes a data symbol's soft bits from its spectra `y`, with that channel times packet->gain. */
void cabc_wifi_equalise_symbol(struct cabc_wifi_packet *packet, size_t symbol,
                               const struct cabc_spectrum *y,
                               const struct cabc_wifi_weights *weights,
                               struct cabc_soft_scale scale);

/* One symbol, equalised apart from a last rotation. */
struct cabc_equalised {
    const float complex *values;
    float complex rotation;
    const float *gain;
    struct cabc_soft_scale scale;
};

/* Writes the symbol's soft bits, in the decoder's order. Needs a WIFI_SOFT_BLOCK to spare. */
void cabc_wifi_soften(const struct cabc_wifi_tools *tools, unsigned rate,
                      const struct cabc_equalised *symbol, int8_t *soft);

/* Likewise for a data symbol of the packet, into their place there. */
void cabc_wifi_soften_data(struct cabc_wifi_packet *packet, size_t symbol,
                           const struct cabc_equalised *equalised);

#endif
