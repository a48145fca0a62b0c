/* The ofdm section: the paper's continuous OFDM waveform. */
#ifndef CABC_CONFIG_OFDM_H
#define CABC_CONFIG_OFDM_H

#include "config/key.h"

#include <stdbool.h>
#include <stdint.h>

struct cabc_ofdm_config {
    int64_t size;
};

extern const struct cabc_key cabc_ofdm_keys[];

#endif
