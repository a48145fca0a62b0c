/* A multipath channel as a sum of Rayleigh rays, and the FIR filter that it amounts to. */
#ifndef CABC_SIM_CHANNEL_MULTIPATH_H
#define CABC_SIM_CHANNEL_MULTIPATH_H

#include "base/draws.h"
#include "config/channel.h"

#define CABC_MAX_TAPS 128

/* A power delay profile. All the channels of a room share one, and differ in their rays' gains. */
struct cabc_profile {
    size_t rays;
    size_t taps;
    size_t latency; /* samples by which the filter lags, to interpolate between them */
    float ray_taps[CABC_MAX_PATHS][CABC_MAX_TAPS]; /* each ray's taps, with its rms gain */
};

struct cabc_multipath {
    float complex gain[CABC_MAX_PATHS];
    float doppler_rad[CABC_MAX_PATHS]; /* per sample */
};

/* Equally strong rays, a sample apart. */
void cabc_profile_uniform(struct cabc_profile *profile, size_t rays);

/* Rays between the samples, whose power falls as exp(-delay / rms). Returns false if they outlast
 * CABC_MAX_TAPS. */
bool cabc_profile_exponential(struct cabc_profile *profile, double rms_samples,
                              struct cabc_draws *draws);

/* Each ray comes from a random direction, and so has its own Doppler shift (Clarke's model). */
void cabc_multipath_draw(struct cabc_multipath *multipath, const struct cabc_profile *profile,
                         double doppler_rad, struct cabc_draws *draws);

void cabc_multipath_scale(struct cabc_multipath *multipath, float complex factor);

/* Writes the impulse response at a position in the signal. */
void cabc_multipath_taps(const struct cabc_multipath *multipath, const struct cabc_profile *profile,
                         uint64_t position, float complex *taps);

#endif
