/* The simulated receiver's own doing: noise, DC, a tone, I/Q imbalance, gain and the converter. */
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
    float steps; /* of the converter, from zero to full scale; 0 for none */
};

/* `tag_power` is that of all the tags, over the direct path. */
void cabc_sim_front_end_init(struct cabc_sim_front_end *front_end, const struct cabc_config *config,
                             double tag_power, double rate_hz);

/* Takes an array per antenna, whose direct path has unit power, and interleaves them. */
void cabc_sim_front_end_run(struct cabc_sim_front_end *front_end, const float complex *const *in,
                            size_t count, float complex *out);

#endif
