/* Hands the tag reader its observation of a packet: each symbol in time, as it was received, as the
 * direct path alone would give it, and as it was sent. */
#ifndef CABC_WIFI_OFDM_BACKSCATTER_OBSERVE_H
#define CABC_WIFI_OFDM_BACKSCATTER_OBSERVE_H

#include "wifi/ofdm/symbols/packet.h"

/* Rebuilds the source from what was last decoded, and fits the data's mean channel to it on the
 * way. Returns the power per subcarrier that this leaves unexplained, the tag's included. */
float cabc_wifi_observe(struct cabc_wifi_packet *packet, struct cabc_tag_receiver *reader);

/* Observes only the legacy fields and the headers, against the L-LTF's estimate. */
void cabc_wifi_observe_headers(struct cabc_wifi_packet *packet,
                               struct cabc_observation *observation);

/* Writes the path that the reader found for a tag, as a response of the data's channel. */
void cabc_wifi_read_tag_path(const struct cabc_wifi_channel *channel,
                             const struct cabc_tag_receiver *reader, size_t tag,
                             struct cabc_response *path);

#endif
