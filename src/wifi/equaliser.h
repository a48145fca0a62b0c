/* Soft bits from the data symbols through one channel, as an ordinary receiver makes them. */
#ifndef CABC_WIFI_EQUALISER_H
#define CABC_WIFI_EQUALISER_H

#include "wifi/packet.h"

/* Follows the common gain through the pilots, and equalises with the direct path. */
void cabc_wifi_equalise_by_pilots(struct cabc_wifi_packet *packet);

/* Equalises `spectra`, laid out as the packet's, with `h` times packet->gain. `trust` weighs each
 * subcarrier, and may be NULL. */
void cabc_wifi_equalise(struct cabc_wifi_packet *packet, const struct cabc_spectrum *spectra,
                        const struct cabc_response *h, const float *trust);

/* What to multiply a subcarrier's gain by, so that its soft bits use their range well. */
float cabc_wifi_soft_scale(const struct cabc_wifi_packet *packet, const struct cabc_response *h,
                           enum cabc_source_alphabet alphabet);

/* One symbol, equalised apart from a last rotation. */
struct cabc_equalised {
    const float complex *values;
    float complex rotation;
    const float *gain;
    float scale;
};

/* Writes the symbol's soft bits, in the decoder's order. */
void cabc_wifi_soften(const struct cabc_wifi_tools *tools, unsigned rate,
                      const struct cabc_equalised *symbol, int8_t *soft);

/* Likewise for a data symbol of the packet, into their place there. */
void cabc_wifi_soften_data(struct cabc_wifi_packet *packet, size_t symbol,
                           const struct cabc_equalised *equalised);

#endif
