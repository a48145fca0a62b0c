/* From a packet's soft bits to its frames. Each attempt keeps the frames that earlier ones got
 * right. */
#ifndef CABC_WIFI_OFDM_FRAMES_H
#define CABC_WIFI_OFDM_FRAMES_H

#include "base/sink.h"
#include "wifi/ofdm/packet.h"

/* Decodes packet->soft, and returns whether every frame now has a good FCS. */
bool cabc_wifi_decode_frames(struct cabc_wifi_packet *packet, bool first_attempt);

/* Reports each frame, or only the good ones, with the measurements in `common`. */
void cabc_wifi_report_frames(const struct cabc_wifi_packet *packet, uint64_t sample,
                             struct cabc_frame common, bool good_only, struct cabc_sink *sink);

#endif
