/* The rx section: how rx runs through its input. */
#ifndef CABC_CONFIG_RX_H
#define CABC_CONFIG_RX_H

#include "config/key.h"

#include <stdbool.h>

struct cabc_rx_config {
    double duration_s; /* 0 for no limit */
    bool realtime;
    bool loop;
    double buffer_s;
    bool priority;
};

extern const struct cabc_key cabc_rx_keys[];

#endif
