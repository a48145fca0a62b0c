/* Turns what the receiver measured on a packet into the units of its events. */
#ifndef CABC_WIFI_OFDM_REPORT_H
#define CABC_WIFI_OFDM_REPORT_H

#include "base/sink.h"
#include "wifi/ofdm/packet.h"

/* What a packet's headers say of its frames. */
struct cabc_frame cabc_wifi_describe_mode(const struct cabc_wifi_mode *mode, double rate_hz);

/* Everything that the packet's frames have in common. */
struct cabc_frame cabc_wifi_describe_frame(const struct cabc_wifi_packet *packet, double rate_hz);

double cabc_wifi_tag_level_db(const struct cabc_wifi_packet *packet);

/* Reports the tag's path only if there are chips. */
void cabc_wifi_report_estimates(const struct cabc_wifi_packet *packet, uint64_t sample,
                                const float *chips, size_t chip_count, struct cabc_sink *sink);

#endif
