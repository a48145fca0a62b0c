/* The source's carrier as the receiver sees it: a frequency offset (CFO), and Wiener phase noise.
 */
#ifndef CABC_SIM_CHANNEL_OSCILLATOR_H
#define CABC_SIM_CHANNEL_OSCILLATOR_H

#include "base/draws.h"
#include "dsp/kernels.h"

struct cabc_oscillator {
    const struct cabc_kernels *kernels;
    struct cabc_draws draws;
    double step_rad;   /* rms of the walk, over CABC_KERNEL_STEP samples */
    double offset_rad; /* per sample */
    double phase_rad;
};

/* Writes the next `count` samples, and pads them to whole kernel steps. */
void cabc_oscillator_run(struct cabc_oscillator *oscillator, size_t count, float complex *out);

/* Advances by `count` samples without output, and uses up as many random draws as a run would. */
void cabc_oscillator_skip(struct cabc_oscillator *oscillator, size_t count);

#endif
