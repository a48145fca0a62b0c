/* The wifi section: the channel's width, and the packets that our own transmitter sends. */
#ifndef CABC_CONFIG_WIFI_H
#define CABC_CONFIG_WIFI_H

#include "config/key.h"

#include <stdbool.h>
#include <stdint.h>

struct cabc_wifi_config {
    int64_t bandwidth_mhz;
    int phy_rate; /* 0 to 7: 6 to 54 Mb/s; 8 to 15: MCS 0 to 7 */
    int64_t length;
    bool short_guard;
    int64_t aggregate;
};

extern const struct cabc_key cabc_wifi_keys[];

#endif
