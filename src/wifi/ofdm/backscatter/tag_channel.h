/* The tag's path under the data, before any of that is decoded. Two-step ML needs it, but the LTF
 * of HT and VHT shows the channel in only one state of the tag, and so does an L-LTF of which one
 * half was spoilt.
 *
 * If the transmitter uses its antennas as it did in the L-LTF, or in the last packet, that path
 * carries over. With other cyclic shifts or a new beam it does not. See other_state.h. */
#ifndef CABC_WIFI_OFDM_BACKSCATTER_TAG_CHANNEL_H
#define CABC_WIFI_OFDM_BACKSCATTER_TAG_CHANNEL_H

#include "wifi/ofdm/symbols/packet.h"

/* The paths under the last packet that needed them. It starts out as {0}. */
struct cabc_wifi_tag_channel {
    const struct cabc_tone_plan *tones; /* NULL if there are none */
    struct cabc_response direct;
    struct cabc_response tag;
};

/* For a packet that two-step ML suits. Returns whether the data's channel now knows the tag. */
bool cabc_wifi_recall_tag_channel(struct cabc_wifi_packet *packet,
                                  const struct cabc_wifi_tag_channel *last);

/* Keeps the paths if the packet's frames came out right with them, and else forgets. */
void cabc_wifi_keep_tag_channel(const struct cabc_wifi_packet *packet, bool was_right,
                                struct cabc_wifi_tag_channel *last);

#endif
