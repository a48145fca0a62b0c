/* The radios that the virtual one can stand in for, with the figures of their real drivers. */
#ifndef CABC_RADIO_VIRTUAL_MODELS_H
#define CABC_RADIO_VIRTUAL_MODELS_H

#include <stdbool.h>
#include <stddef.h>

#define CABCSIM_MAX_GAINS 3

struct cabcsim_gain {
    const char *name; /* NULL past the last */
    double min_db;
    double max_db;
    double step_db;
    double nominal_db; /* at which the simulation's own level comes out */
};

/* Arrays of two are indexed by SoapySDR's directions: transmit, then receive. */
struct cabcsim_model {
    const char *name;
    const char *real_argument; /* the device argument, or its start, that names the real radio */
    const char *hardware;
    const char *format;
    double full_scale;
    size_t mtu;
    size_t channels[2];
    double min_freq_hz;
    double max_freq_hz;
    double max_rate_hz;
    double master_clock_hz; /* at power-on; if not 0, rates are the clock over a whole number */
    double queue_samples;   /* what waits for a slow host; 0 for no limit */
    struct cabcsim_gain gains[2][CABCSIM_MAX_GAINS + 1];
    double overall_offset_db[2]; /* the overall gain less the sum of the stages */
    const char *antennas[2][3];
    const char *clock_sources[4];
    bool has_timestamps;
    bool has_agc; /* which is on at first */
    bool has_variable_clock;
    bool is_hackrf;
    bool is_usrp;
};

/* Every model in turn; NULL past the last. */
const struct cabcsim_model *cabcsim_model_at(size_t index);

/* NULL if there is none of that name. */
const struct cabcsim_model *cabcsim_model_named(const char *name);

#endif
