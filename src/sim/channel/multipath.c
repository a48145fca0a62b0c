#include "sim/channel/multipath.h"

#include "dsp/kaiser.h"

#include <liquid/liquid.h>
#include <string.h>

/* One ray at a random delay in each half of the rms, until the profile is 35 dB down. */
static const size_t EXPONENTIAL_RAYS = 16;
static const double RAYS_PER_RMS = 2;

/* A sinc of ten samples each way under this Kaiser window delays every subcarrier of 802.11n to
 * within -40 dB. */
static const size_t SINC_SAMPLES = 10;
static const float KAISER_BETA = 3.8f;

void cabc_profile_uniform(struct cabc_profile *profile, size_t rays)
{
    *profile = (struct cabc_profile){.rays = rays, .taps = rays};
    for (size_t ray = 0; ray < rays; ray++) {
        profile->ray_taps[ray][ray] = 1;
    }
}

static float windowed_sinc(float samples)
{
    const float place = samples / (float)SINC_SAMPLES;
    if (fabsf(place) >= 1) {
        return 0;
    }
    return sincf(samples) * cabc_kaiser(place, KAISER_BETA);
}

bool cabc_profile_exponential(struct cabc_profile *profile, double rms_samples,
                              struct cabc_draws *draws)
{
    const double longest_samples = rms_samples * (double)EXPONENTIAL_RAYS / RAYS_PER_RMS;
    *profile = (struct cabc_profile){.rays = EXPONENTIAL_RAYS,
                                     .taps = 2 * SINC_SAMPLES + (size_t)ceil(longest_samples),
                                     .latency = SINC_SAMPLES};
    if (profile->taps > CABC_MAX_TAPS) {
        return false;
    }
    for (size_t ray = 0; ray < profile->rays; ray++) {
        const double delay_rms = ((double)ray + cabc_draw_uniform(draws)) / RAYS_PER_RMS;
        const double centre = (double)profile->latency + delay_rms * rms_samples;
        for (size_t tap = 0; tap < profile->taps; tap++) {
            profile->ray_taps[ray][tap] =
                (float)exp(-delay_rms / 2) * windowed_sinc((float)((double)tap - centre));
        }
    }
    return true;
}

void cabc_multipath_draw(struct cabc_multipath *multipath, const struct cabc_profile *profile,
                         double doppler_rad, struct cabc_draws *draws)
{
    for (size_t ray = 0; ray < profile->rays; ray++) {
        multipath->gain[ray] = cabc_draw_gaussian(draws);
        multipath->doppler_rad[ray] = (float)doppler_rad * crealf(cabc_draw_phasor(draws));
    }
}

void cabc_multipath_scale(struct cabc_multipath *multipath, float complex factor)
{
    for (size_t ray = 0; ray < CABC_MAX_PATHS; ray++) {
        multipath->gain[ray] *= factor;
    }
}

void cabc_multipath_taps(const struct cabc_multipath *multipath, const struct cabc_profile *profile,
                         uint64_t position, float complex *taps)
{
    memset(taps, 0, profile->taps * sizeof *taps);
    for (size_t ray = 0; ray < profile->rays; ray++) {
        const double turned_rad = multipath->doppler_rad[ray] * (double)position;
        const float complex gain =
            multipath->gain[ray] * cabc_phasor((float)remainder(turned_rad, 2 * CABC_PI));
        for (size_t tap = 0; tap < profile->taps; tap++) {
            taps[tap] += gain * profile->ray_taps[ray][tap];
        }
    }
}
