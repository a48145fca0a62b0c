/* The channel section: the simulated paths, tag and receiver front end. */
#ifndef CABC_CONFIG_CHANNEL_H
#define CABC_CONFIG_CHANNEL_H

#include "config/key.h"

#include <stdbool.h>
#include <stdint.h>

#define CABC_MAX_PATHS 32

struct cabc_channel_config {
    double snr_db;
    double backoff_db;
    double amplifier_p;
    int64_t paths;
    double delay_spread_ns;
    double cfo_hz;
    double clock_ppm;
    double phase_noise_rad;
    double doppler_hz;
    double loss;

    bool tag;
    struct cabc_groups tags; /* see cabc_config_apply_tag */
    double tags_spread_db;
    double tags_spread_ppm;
    double tags_spread_us;
    bool tags_take_turns;
    double tag_level_db;
    double tag_phase_deg;
    double tag_mismatch_db;
    double tag_mismatch_deg;
    double tag_late_us;
    double tag_jitter_us;
    double tag_clock_ppm;
    double tag_miss;
    double tag_threshold_db;
    double tag_sensor_v;
    char switch_file[CABC_TEXT_BYTES];

    double dc_db;
    double tone_db;
    double tone_hz;
    double iq_gain_db;
    double iq_phase_deg;
    double level_dbfs;
    int64_t adc_bits;

    bool wired; /* no key: each transmit antenna goes straight to one output, for a real radio */
};

extern const struct cabc_key cabc_channel_keys[];

#endif
