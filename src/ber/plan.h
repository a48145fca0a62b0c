/* From the lists in the configuration to the points of a sweep. */
#ifndef CABC_BER_PLAN_H
#define CABC_BER_PLAN_H

#include "ber/point.h"
#include "config/config.h"

/* Every combination of the lists, with the SNR changing fastest. */
struct cabc_ber_sweep {
    struct cabc_ber_point *points; /* for the caller to free */
    size_t count;
};

/* Refuses the whole sweep if any point of it is impossible. */
enum cabc_status cabc_ber_plan(const struct cabc_config *config, struct cabc_ber_sweep *sweep,
                               struct cabc_error *error);

#endif
