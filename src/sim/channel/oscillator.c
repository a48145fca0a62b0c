#include "sim/channel/oscillator.h"

static void advance(struct cabc_oscillator *oscillator, size_t count, double walked_rad)
{
    oscillator->phase_rad = remainder(
        oscillator->phase_rad + walked_rad + oscillator->offset_rad * (double)count, 2 * CABC_PI);
}

void cabc_oscillator_run(struct cabc_oscillator *oscillator, size_t count, float complex *out)
{
    const size_t padded = cabc_whole_steps(count);
    oscillator->kernels->ramp(oscillator->phase_rad, oscillator->offset_rad, padded, out);
    double walked_rad = 0;
    for (size_t i = 0; i < padded && oscillator->step_rad > 0; i += CABC_KERNEL_STEP) {
        walked_rad += oscillator->step_rad * cabc_draw_normal(&oscillator->draws);
        oscillator->kernels->scale(out + i, cabc_phasor((float)walked_rad), CABC_KERNEL_STEP,
                                   out + i);
    }
    advance(oscillator, count, walked_rad);
}

void cabc_oscillator_skip(struct cabc_oscillator *oscillator, size_t count)
{
    const size_t steps = cabc_whole_steps(count) / CABC_KERNEL_STEP;
    struct cabc_draws once = oscillator->draws;
    advance(oscillator, count,
            oscillator->step_rad * sqrt((double)steps) * cabc_draw_normal(&once));
    cabc_draws_skip(&oscillator->draws, 2 * steps);
}
