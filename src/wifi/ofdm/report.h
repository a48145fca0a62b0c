/* Turns what the receiver found in a packet into events, in their units. */
#ifndef CABC_WIFI_OFDM_REPORT_H
#define CABC_WIFI_OFDM_REPORT_H

#include "base/sink.h"
#include "wifi/ofdm/symbols/packet.h"

/* Everything that the packet's frames have in common, given the noise per subcarrier. */
struct cabc_frame cabc_wifi_describe(const struct cabc_wifi_packet *packet, float noise_power,
                                     double rate_hz);

/* Reports each frame of the PSDU, or only the good ones. */
void cabc_wifi_report_frames(const struct cabc_wifi_packet *packet, uint64_t sample,
                             const struct cabc_ppdu_decoded *decoded, struct cabc_frame common,
                             bool good_only, struct cabc_sink *sink);

/* Reports the first stream's direct path; and the tag's, if the tag has chips. */
void cabc_wifi_report_estimates(const struct cabc_wifi_packet *packet, uint64_t sample,
                                const struct cabc_heard_tag *tag, struct cabc_sink *sink);

/* Reports each data symbol of a packet of one stream, with its source and gain as they stand.
 * `common` has the noise per subcarrier, and the verdict of the FCS. */
void cabc_wifi_report_symbols(const struct cabc_wifi_packet *packet, uint64_t sample,
                              struct cabc_symbols common, bool has_tag, struct cabc_sink *sink);

#endif
