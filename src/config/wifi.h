/* The wifi section: the channel's width, and the packets that our own transmitter sends. */
#ifndef CABC_CONFIG_WIFI_H
#define CABC_CONFIG_WIFI_H

#include "config/key.h"

#include <stdbool.h>
#include <stdint.h>

/* Where each family begins among the values of wifi.phy_rate. */
enum {
    CABC_PHY_RATE_LEGACY = 0, /* 6 to 54 Mb/s */
    CABC_PHY_RATE_HT = 8,     /* MCS 0 to 15 */
    CABC_PHY_RATE_VHT = 24,   /* MCS 0 to 8 */
    CABC_PHY_RATE_HE = 33,    /* MCS 0 to 11 */
    CABC_PHY_RATE_DSSS = 45,  /* 1, 2, 5.5 and 11 Mb/s */
};

struct cabc_wifi_config {
    int64_t bandwidth_mhz;
    int phy_rate;
    int64_t length;
    bool short_guard;
    int64_t aggregate;
    bool short_preamble;
    bool ldpc;
    bool stbc;
    int64_t streams;
    bool beamforming;
    int64_t wide_mhz;
    int64_t wide_part;
    int64_t he_guard_ns;
    int64_t he_ltf; /* 0 unless given */
    int64_t he_midamble;
    int64_t he_extension_us;
};

extern const struct cabc_key cabc_wifi_keys[];

#endif
