/* Frequency responses at all antennas, and arithmetic on them as single long vectors. */
#ifndef CABC_WIFI_OFDM_RESPONSE_H
#define CABC_WIFI_OFDM_RESPONSE_H

#include "dsp/smoother.h"
#include "wifi/format/phy.h"

#include <string.h>

struct cabc_response {
    struct cabc_spectrum at[CABC_MAX_ANTENNAS];
};

/* The kernels, and how many antennas the responses have. */
struct cabc_space {
    const struct cabc_kernels *kernels;
    size_t antennas;
};

static inline void cabc_response_clear(struct cabc_space space, struct cabc_spectrum *h)
{
    memset(h, 0, space.antennas * sizeof *h);
}

static inline void cabc_response_copy(struct cabc_space space, const struct cabc_spectrum *from,
                                      struct cabc_spectrum *to)
{
    memcpy(to, from, space.antennas * sizeof *to);
}

/* sum += h * factor */
static inline void cabc_response_add(struct cabc_space space, const struct cabc_spectrum *h,
                                     float complex factor, struct cabc_spectrum *sum)
{
    space.kernels->add_scaled((const float complex *)h, factor, space.antennas * WIFI_BINS,
                              (float complex *)sum);
}

/* out = h * factor */
static inline void cabc_response_scale(struct cabc_space space, const struct cabc_spectrum *h,
                                       float complex factor, struct cabc_spectrum *out)
{
    space.kernels->scale((const float complex *)h, factor, space.antennas * WIFI_BINS,
                         (float complex *)out);
}

/* The sum of a conj(b). */
static inline float complex cabc_response_dot(struct cabc_space space,
                                              const struct cabc_spectrum *a,
                                              const struct cabc_spectrum *b)
{
    return space.kernels->dot((const float complex *)a, (const float complex *)b,
                              space.antennas * WIFI_BINS);
}

static inline float cabc_response_energy(struct cabc_space space, const struct cabc_spectrum *h)
{
    return crealf(cabc_response_dot(space, h, h));
}

static inline void cabc_response_smooth(struct cabc_space space,
                                        const struct cabc_smoother *smoother, float noise_power,
                                        struct cabc_spectrum *h)
{
    for (size_t m = 0; m < space.antennas; m++) {
        cabc_smooth(smoother, noise_power, h[m].bin);
    }
}

/* Takes out of `h` its multiple of `basis`, and returns the factor. */
float complex cabc_response_split(struct cabc_space space, const struct cabc_spectrum *basis,
                                  struct cabc_spectrum *h);

/* out = h * to / from: what `h` becomes when the source's own response changes so that `from`
 * becomes `to`. In the fades of `from`, the mean change stands in. */
void cabc_response_transfer(struct cabc_space space, const struct cabc_spectrum *h,
                            const struct cabc_spectrum *from, const struct cabc_spectrum *to,
                            struct cabc_spectrum *out);

#endif
