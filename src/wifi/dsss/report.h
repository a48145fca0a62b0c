/* What the 802.11b receiver tells of a packet, in the terms of the public events. */
#ifndef CABC_WIFI_DSSS_REPORT_H
#define CABC_WIFI_DSSS_REPORT_H

#include "waveform/tag_receiver.h"
#include "wifi/dsss/cck.h"

/* All but the frame's bytes. */
struct cabc_frame cabc_dsss_describe_frame(const struct cabc_dsss_packet *packet);

/* The direct path is given against our own pulse, and so includes how the transmitter's differs. */
void cabc_dsss_report_estimates(const struct cabc_dsss_packet *packet, const struct cabc_cck *cck,
                                const struct cabc_tag_receiver *tags,
                                const struct cabc_heard_tag *heard, uint64_t sample,
                                struct cabc_sink *sink);

#endif
