/* What the 802.11b receiver tells of a packet, in the terms of the public events. */
#ifndef CABC_WIFI_DSSS_REPORT_H
#define CABC_WIFI_DSSS_REPORT_H

#include "waveform/tag_receiver.h"
#include "wifi/dsss/observe.h"

/* All but the frame's bytes and their FCS. */
struct cabc_frame cabc_dsss_describe_frame(const struct cabc_dsss_packet *packet);

/* Channels are given on the subcarriers of 802.11a/g and against our own pulse, so the direct path
 * includes how the transmitter's differs. */
void cabc_dsss_report_estimates(const struct cabc_dsss_observer *observer,
                                const struct cabc_tag_receiver *tags,
                                const struct cabc_heard_tag *heard, uint64_t sample,
                                struct cabc_sink *sink);

/* Reports the packet's first `symbols` microseconds as if they were OFDM: for each chip of the tag
 * after its lead, the spectrum of the last 64 of its 80 samples. */
void cabc_dsss_report_symbols(struct cabc_dsss_observer *observer, size_t symbols,
                              const struct cabc_tag_receiver *tags,
                              const struct cabc_heard_tag *heard, bool fcs_ok, uint64_t sample,
                              struct cabc_sink *sink);

#endif
