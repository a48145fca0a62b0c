/* The simulated receiver's own doing: noise, DC, a tone, I/Q imbalance, and a gain that fills the
 * converter well without clipping. */
#ifndef CABC_SIM_FRONT_END_H
#define CABC_SIM_FRONT_END_H

#include "config/config.h"
#include "dsp/random.h"

struct cabc_sim_front_end {
    struct cabc_random random;
    size_t antennas;
    float noise_power;
    float gain;
    float complex dc;
    float tone;
    double tone_step_rad;
    double tone_rad;
    float q_from_i;
    float q_from_q;
};

void cabc_sim_front_end_init(struct cabc_sim_front_end *front_end, const struct cabc_config *config,
                             double rate_hz);

/* Takes an array per antenna, whose direct path has unit power, and interleaves them. */
void cabc_sim_front_end_run(struct cabc_sim_front_end *front_end, const float complex *const *in,
                            size_t count, float complex *out);

#endif
