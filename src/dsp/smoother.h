/* Takes the noise out of a channel estimate. A channel that is short in delay is smooth across
 * subcarriers, so it is close to a polynomial of low degree. The estimate is expanded in
 * polynomials that are orthonormal over the subcarriers in use, and cut off where the terms sink
 * into the noise. The cut adapts: one term for a flat channel, all of them if there is no noise. */
#ifndef CABC_DSP_SMOOTHER_H
#define CABC_DSP_SMOOTHER_H

#include "base/arena.h"
#include "dsp/kernels.h"

#define CABC_SMOOTHER_MAX_TERMS 128

struct cabc_smoother {
    const struct cabc_kernels *kernels;
    size_t bins;
    size_t used;
    size_t terms;
    float *basis;      /* [terms][bins] */
    float *transposed; /* [terms / CABC_MATRIX_STEP][bins][CABC_MATRIX_STEP] */
    float delay_samples;
    float complex *ramp; /* the response of the mean delay */
    float complex *scratch;
};

/* `bins` is the FFT's size, a multiple of 16, and `used` marks subcarriers in the FFT's order. */
void cabc_smoother_init(struct cabc_smoother *smoother, size_t bins, const bool *used,
                        enum cabc_simd simd, struct cabc_arena *arena);

/* Sets the delay, from the start of the FFT window, around which the paths lie. */
void cabc_smoother_centre(struct cabc_smoother *smoother, float delay_samples);

/* Smooths in place an estimate whose subcarriers each carry `noise_power`. Returns the terms kept:
 * the noise left is that many subcarriers' worth. With none, the estimate was all noise. */
size_t cabc_smooth(const struct cabc_smoother *smoother, float noise_power, float complex *h);

/* Writes the part of `h` that is too rough to be a channel, scaled so that its energy is the noise
 * power per subcarrier. Here and above, `h` is zero on the unused subcarriers. */
void cabc_smoother_rough_part(const struct cabc_smoother *smoother, const float complex *h,
                              float complex *rough);

#endif
