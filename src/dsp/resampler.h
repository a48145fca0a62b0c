/* Changes the sample rate by any ratio, with no delay: output n lies at input n * in / out. The
 * result does not depend on how the input is cut into blocks. */
#ifndef CABC_DSP_RESAMPLER_H
#define CABC_DSP_RESAMPLER_H

#include "base/error.h"
#include "dsp/simd.h"

#include <complex.h>
#include <stddef.h>

/* The most by which the two rates may differ, as a factor. */
#define CABC_MAX_RESAMPLING 1000

struct cabc_resampling {
    double in_hz;
    double out_hz;
    double occupied_hz; /* the width around zero that stays flat, and free of aliases */
    size_t antennas;
};

struct cabc_resampler;

struct cabc_resampler *cabc_resampler_create(const struct cabc_resampling *resampling,
                                             enum cabc_simd simd, struct cabc_error *error);
void cabc_resampler_destroy(struct cabc_resampler *resampler);

/* The room that each output array needs, for a call with `count` samples or for a flush. */
size_t cabc_resampler_room(const struct cabc_resampler *resampler, size_t count);

/* Takes `count` samples from each antenna's array, and returns how many it wrote to each. NULL
 * is silence, which costs little. */
size_t cabc_resample(struct cabc_resampler *resampler, const float complex *const *in, size_t count,
                     float complex *const *out);

/* Writes the outputs that were waiting for later input, as if silence followed, and starts anew. */
size_t cabc_resampler_flush(struct cabc_resampler *resampler, float complex *const *out);

#endif
