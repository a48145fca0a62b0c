/* What the 802.11b receiver tells of a packet, in the terms of the public events. */
#ifndef CABC_WIFI_DSSS_REPORT_H
#define CABC_WIFI_DSSS_REPORT_H

#include "wifi/dsss/packet.h"

/* All but the frame's bytes. */
struct cabc_frame cabc_dsss_describe_frame(const struct cabc_dsss_packet *packet);

#endif
