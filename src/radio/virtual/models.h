/* What the virtual radio can pretend to be. The figures and habits are those of the real drivers.
 */
#ifndef CABC_RADIO_VIRTUAL_MODELS_H
#define CABC_RADIO_VIRTUAL_MODELS_H

#include <stdbool.h>
#include <stddef.h>

#define CABCSIM_MOST_GAINS 3

struct cabcsim_gain {
    const char *name; /* NULL past the last */
    double most_db;   /* the least is 0 */
    double step_db;
    double usual_db; /* at which the simulation's own level comes out */
};

/* Arrays of two are indexed by SoapySDR's directions: transmit, then receive. */
struct cabcsim_model {
    const char *name;
    const char *hardware;
    const char *format;
    double full_scale;
    size_t mtu;
    size_t channels;
    double least_freq_hz;
    double most_freq_hz;
    double most_rate_hz;
    double divided_clock_hz; /* if not 0, rates are this over a whole number */
    double queue_samples;    /* what waits for a slow host; 0 for no limit */
    struct cabcsim_gain gains[2][CABCSIM_MOST_GAINS + 1];
    const char *antennas[2][3];
    const char *clock_sources[4];
    bool is_hackrf;
    bool is_usrp;
};

/* NULL if there is none of that name. */
const struct cabcsim_model *cabcsim_model_named(const char *name);

#endif
