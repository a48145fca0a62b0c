/* The 802.11 frames of simulated networks (IEEE 802.11-2020, clause 9), each with its FCS. */
#ifndef CABC_SIM_SOURCE_MAC_FRAMES_H
#define CABC_SIM_SOURCE_MAC_FRAMES_H

#include "base/draws.h"

#include <stdbool.h>

enum {
    CABC_RTS_BYTES = 20,
    CABC_CTS_BYTES = 14,
    CABC_ACK_BYTES = 14,
    CABC_BLOCK_ACK_BYTES = 32,
    CABC_LEAST_DATA_BYTES = 46,
    CABC_LEAST_BEACON_BYTES = 204,
    CABC_MOST_BEACON_BYTES = 300,
    CABC_BEACON_INTERVAL_US = 102400,
};

enum cabc_mac_type {
    CABC_MAC_BEACON,
    CABC_MAC_RTS,
    CABC_MAC_CTS,
    CABC_MAC_CTS_TO_SELF,
    CABC_MAC_DATA,
    CABC_MAC_ACK,
    CABC_MAC_BLOCK_ACK,
};

/* A network is a router and one client, and a frame goes from one to the other. */
struct cabc_mac_frame {
    enum cabc_mac_type type;
    size_t length;
    unsigned network;
    bool from_router;
    unsigned duration_us; /* for which it reserves the medium after itself */
    uint64_t number;  /* counts its sender's frames; a block ACK names the first that it covers */
    uint64_t time_us; /* a beacon's timestamp */
};

/* The draws stand in for encrypted data. */
void cabc_mac_frame_write(const struct cabc_mac_frame *frame, struct cabc_draws *draws,
                          uint8_t *bytes);

#endif
