/* The simulated receiver's impairments: noise, a tone, I/Q imbalance, DC and its ADC. */
#ifndef CABC_SIM_CHANNEL_IMPAIRMENTS_H
#define CABC_SIM_CHANNEL_IMPAIRMENTS_H

#include "config/config.h"
#include "dsp/kernels.h"
#include "dsp/random.h"
#include "sim/channel/converter.h"

struct cabc_impairments {
    const struct cabc_kernels *kernels;
    const struct cabc_converter_kernels *conversion;
    struct cabc_random random;
    size_t antennas;
    float noise_power;
    float gain;
    float tone;
    double tone_step_rad;
    double tone_rad;
    struct cabc_converter converter;
};

/* `tag_power` is that of all the tags, over the direct path. */
void cabc_impairments_init(struct cabc_impairments *impairments, const struct cabc_config *config,
                           double tag_power, double rate_hz);

/* Takes an array per antenna, whose direct path has unit power, and interleaves them. NULL is
 * silence. Every array has room for CABC_KERNEL_STEP more. */
void cabc_impairments_run(struct cabc_impairments *impairments, const float complex *const *in,
                          size_t count, float complex *out);

#endif
