/* The tag's path under the data, before any of that is decoded. Two-step ML needs it, but the LTF
 * of HT and VHT shows the channel in only one state of the tag, and so does an L-LTF of which one
 * half was spoilt.
 *
 * If the transmitter uses its antennas as it did in the L-LTF, that path carries over. With other
 * cyclic shifts or with beamforming it does not. Then the pilots show which symbols had the other
 * state, and the channel there is followed outwards from them, one subcarrier at a time. */
#ifndef CABC_WIFI_OFDM_TAG_CHANNEL_H
#define CABC_WIFI_OFDM_TAG_CHANNEL_H

#include "wifi/ofdm/packet.h"

/* For a packet that two-step ML suits. Returns whether the data's channel now knows the tag. */
bool cabc_wifi_find_tag_channel(struct cabc_wifi_packet *packet);

#endif
