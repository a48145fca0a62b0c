/* Learns the channel in the tag's other state from undecoded data, where the training showed only
 * one. The pilots tell which symbols had the other state. The channel there is followed outwards
 * from them, one subcarrier at a time, by fitting the constellation. */
#ifndef CABC_WIFI_OFDM_BACKSCATTER_OTHER_STATE_H
#define CABC_WIFI_OFDM_BACKSCATTER_OTHER_STATE_H

#include "wifi/ofdm/symbols/packet.h"

/* For a packet that two-step ML suits. Returns whether the data's channel now knows the tag. It
 * takes about as long as decoding a short packet. */
bool cabc_wifi_learn_tag_channel(struct cabc_wifi_packet *packet);

#endif
