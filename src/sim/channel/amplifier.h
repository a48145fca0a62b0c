/* The transmitter's power amplifier, after Rapp: y = x / (1 + (|x|^2 / saturation)^p)^(1 / 2p). */
#ifndef CABC_SIM_CHANNEL_AMPLIFIER_H
#define CABC_SIM_CHANNEL_AMPLIFIER_H

#include <complex.h>
#include <stddef.h>

#define CABC_AMPLIFIER_STEPS 512

struct cabc_amplifier {
    double smoothness;                    /* p */
    float gain[CABC_AMPLIFIER_STEPS + 1]; /* against the input's power */
};

void cabc_amplifier_init(struct cabc_amplifier *amplifier, double smoothness);

void cabc_amplify(const struct cabc_amplifier *amplifier, double saturation_power,
                  const float complex *in, size_t count, float complex *out);

#endif
