/* The carrier section: the paper's single-carrier waveform. */
#ifndef CABC_CONFIG_CARRIER_H
#define CABC_CONFIG_CARRIER_H

#include "config/key.h"

#include <stdbool.h>
#include <stdint.h>

struct cabc_carrier_config {
    int64_t k;
};

extern const struct cabc_key cabc_carrier_keys[];

#endif
