/* The ofdm section: the paper's continuous OFDM waveform. */
#ifndef CABC_CONFIG_OFDM_H
#define CABC_CONFIG_OFDM_H

#include "config/key.h"

#include <stdint.h>

#define CABC_OFDM_MAX_SIZE 2048
#define CABC_OFDM_MIN_BYTES 14
#define CABC_OFDM_MAX_BYTES 65535

/* A field that is zero takes a default that follows from the others. */
struct cabc_ofdm_config {
    double rate_hz;
    int64_t size;
    int64_t prefix;
    int64_t pilots;
    int modulation; /* an index into cabc_modulation_names */
    int64_t length;
};

extern const struct cabc_key cabc_ofdm_keys[];

#endif
