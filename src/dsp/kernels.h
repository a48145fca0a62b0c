/* Arithmetic on complex arrays. Every count is a multiple of CABC_KERNEL_STEP; no array need be
 * aligned, and an output may be one of the inputs. */
#ifndef CABC_DSP_KERNELS_H
#define CABC_DSP_KERNELS_H

#include "base/numeric.h"
#include "dsp/simd.h"

#include <complex.h>
#include <stddef.h>

#define CABC_KERNEL_STEP 8
#define CABC_MATRIX_STEP 16

/* A receiver scales a packet by its preamble, and an impulse after that may be any amount larger.
 * Cut down to this, the fourth power of a sum of them still fits a float. */
#define CABC_MOST_MIXED 1e7f

struct cabc_kernels {
    /* out[i] = exp(j * (first + i * step)) */
    void (*ramp)(double first_rad, double step_rad, size_t count, float complex *out);

    /* out[i] = (a[i] - offset) * b[i] * factor, with each part kept within CABC_MOST_MIXED */
    void (*mix)(const float complex *a, cabc_scalar offset, const float complex *b,
                cabc_scalar factor, size_t count, float complex *out);

    /* out[i] = a[i] - the mean of a */
    void (*centre)(const float complex *a, size_t count, float complex *out);

    /* out[i] = a[i] * factor */
    void (*scale)(const float complex *a, cabc_scalar factor, size_t count, float complex *out);

    /* out[i] = a[i] * b[i], and a[i] * conj(b[i]) */
    void (*multiply)(const float complex *a, const float complex *b, size_t count,
                     float complex *out);
    void (*multiply_conj)(const float complex *a, const float complex *b, size_t count,
                          float complex *out);

    /* out[i] = a[i] / (factor * Re(b[i]) + floor) */
    void (*divide)(const float complex *a, const float complex *b, float factor, float floor,
                   size_t count, float complex *out);

    /* sum[i] += a[i] * factor, and a[i] * conj(b[i]) * factor */
    void (*add_scaled)(const float complex *a, cabc_scalar factor, size_t count,
                       float complex *sum);
    void (*add_product)(const float complex *a, const float complex *b, cabc_scalar factor,
                        size_t count, float complex *sum);

    /* The sum of a[i], and of a[i] * conj(b[i]) */
    float complex (*sum)(const float complex *a, size_t count);
    float complex (*dot)(const float complex *a, const float complex *b, size_t count);

    /* The real part of that. */
    float (*real_dot)(const float complex *a, const float complex *b, size_t count);

    /* out[lag] = the sum of x[lag + i] * conj(taps[i]). `lags` is a multiple of 32, `tap_count`
     * any number, and `out` an array of its own. */
    void (*correlate)(const float complex *x, const float complex *taps, size_t tap_count,
                      size_t lags, float complex *out);

    /* sum[i] += (x[i + lag] - offset) * conj(x[i] - offset), for each of `rows` rows of x that lie
     * `stride` values apart */
    void (*fold)(const float complex *x, cabc_scalar offset, size_t lag, size_t rows, size_t stride,
                 size_t count, float complex *sum);

    /* out[j] = the sum over i of a[i] * matrix[i][j], for a real matrix whose rows lie `stride`
     * floats apart. `rows` is any number, `columns` a multiple of CABC_MATRIX_STEP, and `out` an
     * array of its own. */
    void (*times_matrix)(const float complex *a, const float *matrix, size_t rows, size_t columns,
                         size_t stride, float complex *out);
};

CABC_SIMD_DECLARE(struct cabc_kernels, cabc_kernels);

/* Rounds up to a count that the kernels take. */
static inline size_t cabc_whole_steps(size_t count)
{
    return (count + CABC_KERNEL_STEP - 1) / CABC_KERNEL_STEP * CABC_KERNEL_STEP;
}

/* The mean power without DC. */
static inline float cabc_variance(const struct cabc_kernels *kernels, const float complex *a,
                                  size_t count)
{
    return (kernels->real_dot(a, a, count) - cabc_power(kernels->sum(a, count)) / (float)count) /
           (float)count;
}

/* What a delay does to each of an FFT's bins, in the FFT's order. */
static inline void cabc_delay_response(const struct cabc_kernels *kernels, double delay_samples,
                                       size_t bins, float complex *out)
{
    const size_t half = bins / 2;
    kernels->ramp(0, -CABC_PI * delay_samples / (double)half, half, out);
    kernels->scale(out, conjf(out[half - 1] * out[1]), half, out + half);
}

#endif
