/* One simulation straight into one receiver, scored by the meter of `cabc rx --truth`. */
#ifndef CABC_SWEEP_TRIAL_H
#define CABC_SWEEP_TRIAL_H

#include "measure/meter.h"

struct cabc_trial {
    /* Given: the rest starts out as zero. */
    const struct cabc_config *config;
    bool with_bursts;        /* scores the tags' raw symbols too */
    bool (*cancelled)(void); /* makes it fail early; may be NULL */

    struct cabc_log sent;
    struct cabc_log heard;
    uint64_t counts[CABC_COUNTERS];
    struct cabc_rates rates;
};

/* Whether the simulation and the receiver accept the settings. */
enum cabc_status cabc_trial_check(const struct cabc_config *config, struct cabc_error *error);

/* The trial must be freed even if this fails. */
enum cabc_status cabc_trial_run(struct cabc_trial *trial, struct cabc_error *error);
void cabc_trial_free(struct cabc_trial *trial);

#endif
