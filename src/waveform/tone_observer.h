/* Fills the tag reader's observation from a few evenly spaced tones of OFDM symbols, where nothing
 * else of the source is known. That takes no samples in time.
 *
 * The reader is shown them as neighbours on its own grid of frequencies. A delay is then still a
 * slope in phase, though a steeper one, and no two delays within its reach look alike. */
#ifndef CABC_WAVEFORM_TONE_OBSERVER_H
#define CABC_WAVEFORM_TONE_OBSERVER_H

#include "tag/read/observation.h"

#define CABC_TONES 4

/* A real number for each tone; arithmetic applies to all at once. */
typedef float cabc_per_tone __attribute__((vector_size(CABC_TONES * sizeof(float))));

/* The tones' amplitudes in time at one antenna. One that is not in use is zero. */
struct cabc_tones {
    cabc_per_tone re;
    cabc_per_tone im;
};

/* Takes these bins out of a spectrum, each times its factor. */
static inline struct cabc_tones
cabc_tones_pick(const float complex *spectrum, const unsigned bin[CABC_TONES], cabc_per_tone factor)
{
    const float complex a = spectrum[bin[0]];
    const float complex b = spectrum[bin[1]];
    const float complex c = spectrum[bin[2]];
    const float complex d = spectrum[bin[3]];
    return (struct cabc_tones){factor * (cabc_per_tone){crealf(a), crealf(b), crealf(c), crealf(d)},
                               factor *
                                   (cabc_per_tone){cimagf(a), cimagf(b), cimagf(c), cimagf(d)}};
}

static inline float cabc_per_tone_sum(cabc_per_tone v)
{
    return (v[0] + v[2]) + (v[1] + v[3]);
}

static inline float complex cabc_tones_sum(struct cabc_tones a)
{
    return cabc_complex(cabc_per_tone_sum(a.re), cabc_per_tone_sum(a.im));
}

/* The functions below work on arrays of `count`. This is the sum of a conj(b). */
static inline float complex cabc_tones_dot(const struct cabc_tones *a, const struct cabc_tones *b,
                                           size_t count)
{
    cabc_per_tone re = {0};
    cabc_per_tone im = {0};
    for (size_t i = 0; i < count; i++) {
        re += a[i].re * b[i].re + a[i].im * b[i].im;
        im += a[i].im * b[i].re - a[i].re * b[i].im;
    }
    return cabc_tones_sum((struct cabc_tones){re, im});
}

/* Never quite zero. */
static inline float cabc_tones_energy(const struct cabc_tones *a, size_t count)
{
    return crealf(cabc_tones_dot(a, a, count)) + CABC_TINY;
}

/* out = a * factor */
static inline void cabc_tones_scale(const struct cabc_tones *a, float complex factor, size_t count,
                                    struct cabc_tones *out)
{
    for (size_t i = 0; i < count; i++) {
        out[i] = (struct cabc_tones){a[i].re * crealf(factor) - a[i].im * cimagf(factor),
                                     a[i].im * crealf(factor) + a[i].re * cimagf(factor)};
    }
}

/* sum += a * factor */
static inline void cabc_tones_add(const struct cabc_tones *a, float factor, size_t count,
                                  struct cabc_tones *sum)
{
    for (size_t i = 0; i < count; i++) {
        sum[i].re += a[i].re * factor;
        sum[i].im += a[i].im * factor;
    }
}

struct cabc_tone_observer {
    struct cabc_observation *observation;
    const struct cabc_tones *direct; /* at each antenna */
    float direct_power;
    float error_scale;
    float error; /* of the last few symbols */
    /* Likewise what the direct path left of them at its own size, over its power; and the most that
     * this has been. */
    float misfit;
    float most_misfit;
    /* A tone's correlation with itself at each delay, and then j times that. */
    float complex delayed[2][CABC_TONES][CABC_DELAYS];
};

/* Starts on the observation's body, which must have one stream and be empty. */
void cabc_tone_observer_begin(struct cabc_tone_observer *observer, const struct cabc_tones *direct,
                              struct cabc_observation *observation);

/* Adds the FFT window of `count` samples from `first` on. `received` has the tones at each antenna,
 * as if all had been sent as 1, with noise in inverse proportion to `weight`. */
void cabc_observe_tones(struct cabc_tone_observer *observer, size_t first, size_t count,
                        const struct cabc_tones *received, float weight);

#endif
