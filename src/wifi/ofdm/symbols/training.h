/* Channel estimation from the legacy long training field (IEEE 802.11-2020, 17.3.3). */
#ifndef CABC_WIFI_OFDM_SYMBOLS_TRAINING_H
#define CABC_WIFI_OFDM_SYMBOLS_TRAINING_H

#include "wifi/ofdm/symbols/packet.h"

/* Transforms the symbols before the data, and estimates the legacy channel and the noise. The tag
 * is at rest during the first half of the L-LTF and flipped during the second, so their mean is the
 * direct path and their difference the tag's. */
void cabc_wifi_train_legacy(struct cabc_wifi_packet *packet);

/* HE's headers have four more subcarriers, which L-SIG and RL-SIG train. */
void cabc_wifi_train_he_edges(struct cabc_wifi_packet *packet);

/* Sets a channel up for one stream on these subcarriers, from symbol `first` to `end` - 1. */
void cabc_wifi_shape_channel(const struct cabc_wifi_packet *packet, size_t first, size_t end,
                             enum cabc_tone_plan_id plan, struct cabc_wifi_channel *channel);

#endif
