/* The carrier section: the paper's single-carrier waveform. */
#ifndef CABC_CONFIG_CARRIER_H
#define CABC_CONFIG_CARRIER_H

#include "config/key.h"

#include <stdint.h>

#define CABC_CARRIER_MAX_K 64
#define CABC_CARRIER_MIN_BYTES 14
#define CABC_CARRIER_MAX_BYTES 16384

struct cabc_carrier_config {
    double symbol_rate_hz;
    int64_t k;
    int64_t length;
};

extern const struct cabc_key cabc_carrier_keys[];

#endif
