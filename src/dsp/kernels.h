/* Arithmetic on complex arrays. Every count is a multiple of CABC_KERNEL_STEP; no array need be
 * aligned, and an output may be one of the inputs. */
#ifndef CABC_DSP_KERNELS_H
#define CABC_DSP_KERNELS_H

#include "dsp/simd.h"

#include <complex.h>
#include <stddef.h>

#define CABC_KERNEL_STEP 8

struct cabc_kernels {
    /* out[i] = exp(j * (first + i * step)) */
    void (*ramp)(double first_rad, double step_rad, size_t count, float complex *out);

    /* out[i] = (a[i] - offset) * b[i] * factor */
    void (*mix)(const float complex *a, float complex offset, const float complex *b,
                float complex factor, size_t count, float complex *out);

    /* out[i] = a[i] * factor */
    void (*scale)(const float complex *a, float complex factor, size_t count, float complex *out);

    /* out[i] = a[i] * b[i], and a[i] * conj(b[i]) */
    void (*multiply)(const float complex *a, const float complex *b, size_t count,
                     float complex *out);
    void (*multiply_conj)(const float complex *a, const float complex *b, size_t count,
                          float complex *out);

    /* sum[i] += a[i] * factor, and a[i] * conj(b[i]) * factor */
    void (*add_scaled)(const float complex *a, float complex factor, size_t count,
                       float complex *sum);
    void (*add_product)(const float complex *a, const float complex *b, float complex factor,
                        size_t count, float complex *sum);

    /* The sum of a[i], and of a[i] * conj(b[i]) */
    float complex (*sum)(const float complex *a, size_t count);
    float complex (*dot)(const float complex *a, const float complex *b, size_t count);

    /* out[lag] = the sum of x[lag + i] * conj(taps[i]). `lags` is a multiple of 32, `tap_count`
     * any number, and `out` an array of its own. */
    void (*correlate)(const float complex *x, const float complex *taps, size_t tap_count,
                      size_t lags, float complex *out);
};

CABC_SIMD_DECLARE(struct cabc_kernels, cabc_kernels);

#endif
