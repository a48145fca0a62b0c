#include "sim/channel/amplifier.h"

#include "base/numeric.h"

/* The table reaches 9 dB past saturation, and errs by less than -80 dB for p = 3. */
static const double STEPS_TO_SATURATION = 64;

static float gain_at(const struct cabc_amplifier *amplifier, double steps)
{
    const double p = amplifier->smoothness;
    return (float)pow(1 + pow(steps / STEPS_TO_SATURATION, p), -0.5 / p);
}

void cabc_amplifier_init(struct cabc_amplifier *amplifier, double smoothness)
{
    amplifier->smoothness = smoothness;
    for (size_t i = 0; i <= CABC_AMPLIFIER_STEPS; i++) {
        amplifier->gain[i] = gain_at(amplifier, (double)i);
    }
}

void cabc_amplify(const struct cabc_amplifier *amplifier, double saturation_power,
                  const float complex *in, size_t count, float complex *out)
{
    const float steps_per_power = (float)(STEPS_TO_SATURATION / saturation_power);
    for (size_t i = 0; i < count; i++) {
        const float steps = steps_per_power * cabc_power(in[i]);
        if (steps < CABC_AMPLIFIER_STEPS) {
            const int whole = (int)steps;
            const float *gain = amplifier->gain + whole;
            out[i] = in[i] * (gain[0] + (steps - (float)whole) * (gain[1] - gain[0]));
        } else {
            out[i] = in[i] * gain_at(amplifier, steps);
        }
    }
}
