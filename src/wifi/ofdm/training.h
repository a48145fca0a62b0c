/* Both channels, and the noise, from the training fields. */
#ifndef CABC_WIFI_OFDM_TRAINING_H
#define CABC_WIFI_OFDM_TRAINING_H

#include "wifi/ofdm/packet.h"

/* The two paths, from the channel with the tag at rest and flipped. */
void cabc_wifi_channel_of_states(struct cabc_space space, const struct cabc_response *rest,
                                 const struct cabc_response *flipped,
                                 struct cabc_wifi_channel *channel);

/* Transforms the preamble up to symbol `end`, and estimates from the LTF. The tag is at rest during
 * its first half and flipped during its second, so their mean is the direct path and their
 * difference the tag's. */
void cabc_wifi_train(struct cabc_wifi_packet *packet, size_t end);

/* Estimates the HT part's channel from HT-LTF, during which the tag's chip was `chip`. With a chip
 * of 0 the tag is ignored. */
void cabc_wifi_train_ht(struct cabc_wifi_packet *packet, float chip);

/* How much the tag would disturb a receiver that ignores it, over the direct path's power. */
float cabc_wifi_tag_interference(const struct cabc_wifi_packet *packet);

#endif
