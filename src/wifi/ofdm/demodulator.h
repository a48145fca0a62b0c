/* Decodes one OFDM packet whose headers are known, and the tags on it, with the chosen detector. */
#ifndef CABC_WIFI_OFDM_DEMODULATOR_H
#define CABC_WIFI_OFDM_DEMODULATOR_H

#include "wifi/ofdm/attempt.h"

/* Whether a packet whose data cannot be decoded is still worth waiting for: its pilots show the tag
 * if a chip covers a symbol. */
bool cabc_wifi_wants_pilots(const struct cabc_wifi_demodulator *demodulator,
                            const struct cabc_ppdu_layout *layout);

/* Reports the packet's events, and returns whether its frames were all good or its pilots held. Of
 * a packet that was cut short, only the good frames are reported. */
bool cabc_wifi_demodulate(struct cabc_wifi_demodulator *demodulator,
                          struct cabc_wifi_packet *packet, uint64_t sample, bool cut_short);

#endif
