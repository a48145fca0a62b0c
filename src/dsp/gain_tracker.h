/* Smooths noisy measurements of a complex gain that turns and wanders, such as a packet's carrier
 * seen through its pilots. It averages over as long a stretch as predicts the measurements best. */
#ifndef CABC_DSP_GAIN_TRACKER_H
#define CABC_DSP_GAIN_TRACKER_H

#include "base/arena.h"
#include "dsp/kernels.h"

#include <complex.h>

struct cabc_gain_tracker {
    const struct cabc_kernels *kernels;
    struct cabc_gain_sums *sums;
    float complex *turn;
};

void cabc_gain_tracker_init(struct cabc_gain_tracker *tracker, size_t max_count,
                            struct cabc_arena *arena);

/* How fast the gain turns, in radians per step. */
float cabc_turn_rate(const struct cabc_kernels *kernels, const float complex *gain, size_t count);

/* Smooths in place; each measurement carries noise of the given power. */
void cabc_gain_track(const struct cabc_gain_tracker *tracker, float noise_power, size_t count,
                     float complex *gain);

#endif
