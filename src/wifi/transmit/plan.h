/* What to send in one Wi-Fi packet, and whether the standard allows it. */
#ifndef CABC_WIFI_TRANSMIT_PLAN_H
#define CABC_WIFI_TRANSMIT_PLAN_H

#include "wifi/dsss/format/plcp.h"
#include "wifi/format/layout.h"

struct cabc_wifi_transmission {
    struct cabc_ppdu_mode mode; /* but for `bytes`, which follows from the next two */
    size_t frames;              /* more than one make an A-MPDU */
    size_t frame_bytes;         /* of each, with its FCS */
    size_t antennas;            /* raised to the space-time streams; 802.11b has one */
    uint64_t steering_seed;     /* draws the channel that a beamformed packet is steered to */
};

/* What follows from a transmission. */
struct cabc_wifi_signal {
    size_t antennas;
    size_t samples; /* from each: the packet, and one for the tail of its window */
    struct cabc_frame frame;
};

/* Describes a transmission in a channel `rate_hz` wide, or fails if the standard has none such. The
 * message names the configuration's keys. */
enum cabc_status cabc_wifi_plan(const struct cabc_wifi_transmission *transmission, double rate_hz,
                                struct cabc_wifi_signal *signal, struct cabc_error *error);

/* Lays out an OFDM transmission, with its headers. Returns false if it is too long. */
bool cabc_wifi_lay_out(const struct cabc_wifi_transmission *transmission,
                       struct cabc_ppdu_layout *layout);

static inline struct cabc_dsss_mode
cabc_wifi_dsss_mode(const struct cabc_wifi_transmission *transmission)
{
    return (struct cabc_dsss_mode){transmission->mode.mcs, transmission->mode.short_preamble,
                                   transmission->frame_bytes};
}

#endif
