/* The ber section: the error-rate simulation. */
#ifndef CABC_CONFIG_BER_H
#define CABC_CONFIG_BER_H

#include "config/key.h"

#include <stdint.h>

enum cabc_ber_channel {
    CABC_BER_FLAT,
    CABC_BER_OFDM,
};

/* Each text is a list, and the sweep covers every combination. */
struct cabc_ber_config {
    enum cabc_ber_channel channel;
    char detectors[CABC_TEXT_BYTES];
    char antennas[CABC_TEXT_BYTES];
    char k[CABC_TEXT_BYTES];
    char snr_db[CABC_TEXT_BYTES];
    char tag_level_db[CABC_TEXT_BYTES];
    char delay_samples[CABC_TEXT_BYTES];
    char timing_error_samples[CABC_TEXT_BYTES];
    int source_alphabet; /* an index into the names below */
    int tag_alphabet;
    int64_t trials;
    int64_t errors;
    int64_t pilots;
    int64_t prefix_samples;
    int64_t direct_taps;
    int64_t incident_taps;
    int64_t reflected_taps;
    int64_t threads;
};

/* Each ends in NULL. */
extern const char *const cabc_ber_channel_names[];
extern const char *const cabc_modulation_names[];
extern const char *const cabc_ber_tag_names[];

extern const struct cabc_key cabc_ber_keys[];

#endif
