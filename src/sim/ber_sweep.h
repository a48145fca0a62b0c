/* From the lists in the configuration to the points of a sweep. */
#ifndef CABC_SIM_BER_SWEEP_H
#define CABC_SIM_BER_SWEEP_H

#include "config/config.h"
#include "sim/ber_point.h"

#define CABC_BER_MAX_POINTS 100000

/* Every combination of the lists, with the SNR changing fastest. */
struct cabc_ber_sweep {
    struct cabc_ber_point *points; /* for the caller to free */
    size_t count;
};

/* Refuses the whole sweep if any point of it is impossible. */
enum cabc_status cabc_ber_plan(const struct cabc_config *config, struct cabc_ber_sweep *sweep,
                               struct cabc_error *error);

#endif
