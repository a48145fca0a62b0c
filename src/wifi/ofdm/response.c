#include "wifi/ofdm/response.h"

#include "base/numeric.h"

/* A subcarrier this far under the mean power is a fade, where a ratio would be mostly noise. */
static const float FADE_SHARE = 0.05f;

/* Responses that share this much of their energy differ only by noise and a few edge subcarriers.
 */
static const float SAME_SHAPE = 0.88f;

float complex cabc_response_split(struct cabc_space space, const struct cabc_spectrum *basis,
                                  struct cabc_spectrum *h)
{
    const float complex factor =
        cabc_response_dot(space, h, basis) / (cabc_response_energy(space, basis) + CABC_TINY);
    cabc_response_add(space, basis, -factor, h);
    return factor;
}

void cabc_response_transfer(struct cabc_space space, const struct cabc_spectrum *h,
                            const struct cabc_spectrum *from, const struct cabc_spectrum *to,
                            struct cabc_spectrum *out)
{
    const float energy = cabc_response_energy(space, from) + CABC_TINY;
    const float fade = FADE_SHARE * energy / WIFI_BINS;
    const float complex mean_change = cabc_response_dot(space, to, from) / energy;
    if (cabc_power(mean_change) * energy > SAME_SHAPE * cabc_response_energy(space, to)) {
        cabc_response_scale(space, h, mean_change, out);
        return;
    }

    struct cabc_spectrum change = {0};
    struct cabc_spectrum power = {0};
    for (size_t m = 0; m < space.antennas; m++) {
        space.kernels->add_product(to[m].bin, from[m].bin, 1, WIFI_BINS, change.bin);
        space.kernels->add_product(from[m].bin, from[m].bin, 1, WIFI_BINS, power.bin);
    }
    for (size_t bin = 0; bin < WIFI_BINS; bin++) {
        change.bin[bin] = (change.bin[bin] + fade * mean_change) / (crealf(power.bin[bin]) + fade);
    }
    for (size_t m = 0; m < space.antennas; m++) {
        space.kernels->multiply(h[m].bin, change.bin, WIFI_BINS, out[m].bin);
    }
}
