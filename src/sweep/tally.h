/* What the draws of one point add up to. The sums are of whole numbers, so the order of
 * the draws does not change them. */
#ifndef CABC_SWEEP_TALLY_H
#define CABC_SWEEP_TALLY_H

#include "batch/interval.h"
#include "sweep/trial.h"

enum cabc_sweep_rate {
    CABC_SWEEP_SOURCE_PER,
    CABC_SWEEP_TAG_PER,
    CABC_SWEEP_TAG_RAW_BER,
    CABC_SWEEP_BURSTS_MISSED,
    CABC_SWEEP_SOURCE_BER,
    CABC_SWEEP_RATES
};

/* Of each rate, over the draws. The products give the variance between them. */
enum cabc_sweep_moment {
    CABC_SWEEP_ERRORS,
    CABC_SWEEP_TRIALS,
    CABC_SWEEP_ERRORS_SQUARED,
    CABC_SWEEP_ERRORS_BY_TRIALS,
    CABC_SWEEP_TRIALS_SQUARED,
    CABC_SWEEP_MOMENTS
};

enum cabc_sweep_count {
    CABC_SWEEP_DRAWS,
    CABC_SWEEP_PACKETS_HEARD,
    CABC_SWEEP_FRAMES_WRONG,
    CABC_SWEEP_MESSAGES_WRONG,
    CABC_SWEEP_PAYLOAD_BITS,
    CABC_SWEEP_DURATION_US,
    CABC_SWEEP_COUNTS
};

struct cabc_sweep_tally {
    double rates[CABC_SWEEP_RATES][CABC_SWEEP_MOMENTS];
    double counts[CABC_SWEEP_COUNTS];
    struct cabc_proportion lost_by_tag[CABC_TAG_IDS];
};

struct cabc_sweep_tally cabc_sweep_tally_of(const struct cabc_trial *trial);
void cabc_sweep_tally_add(struct cabc_sweep_tally *sum, const struct cabc_sweep_tally *more);

/* The rate must have some trials. */
struct cabc_rate_estimate cabc_sweep_estimate(const struct cabc_sweep_tally *tally,
                                              enum cabc_sweep_rate rate);

#endif
