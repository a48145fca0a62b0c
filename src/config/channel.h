/* The channel section: the simulated paths from the source to the receiver. */
#ifndef CABC_CONFIG_CHANNEL_H
#define CABC_CONFIG_CHANNEL_H

#include "config/key.h"

#include <stdbool.h>
#include <stdint.h>

struct cabc_channel_config {
    double snr_db;
};

extern const struct cabc_key cabc_channel_keys[];

#endif
