/* The tag reader's vector kernels. Counts of samples and of rows may be any number. */
#ifndef CABC_TAG_READ_CORRELATOR_H
#define CABC_TAG_READ_CORRELATOR_H

#include "dsp/simd.h"

#include <complex.h>
#include <stddef.h>

/* Tap i of a path has a delay of CABC_DELAY_REACH - i samples. At 20 MS/s that spans 750 ns, which
 * holds the cyclic shifts of four antennas. */
#define CABC_DELAYS 16
#define CABC_DELAY_REACH 8

struct cabc_tap_matrix {
    _Alignas(64) float complex row[CABC_DELAYS][CABC_DELAYS];
};

/* Weighted sums of received conj(direct), of |direct|^2 and of the weights themselves. */
struct cabc_overlap {
    float complex correlation;
    float energy;
    float weight;
};

/* Samples cut into slices, of which the first may be short. */
struct cabc_slicing {
    size_t count;
    size_t in_first;
    size_t in_each;
};

struct cabc_correlator {
    struct cabc_overlap (*overlap)(const float complex *received, const float complex *direct,
                                   const float *weight, size_t count);

    /* With r = received * rotation - gain * direct, writes weight * r and returns the sum of
     * weight * |r|^2. */
    float (*residual)(const float complex *received, float complex rotation, float gain,
                      const float complex *direct, const float *weight, size_t count,
                      float complex *out);

    /* out[slice * stride + i] += the slice's sum of r[n] conj(source[n + i - CABC_DELAY_REACH]) */
    void (*correlate)(const float complex *r, const float complex *source,
                      struct cabc_slicing slicing, size_t stride, float complex *out);

    /* Multiplies each row of CABC_DELAYS values by the matrix. `out` may be `rows`. */
    void (*transform)(const float complex *rows, size_t count, const struct cabc_tap_matrix *matrix,
                      float complex *out);

    /* From here on, a row has `width` values, a multiple of CABC_DELAYS.
     * out[t] = Re(the sum of rows[t] conj(filter)) */
    void (*project)(const float complex *rows, size_t count, size_t width,
                    const float complex *filter, float *out);

    /* out = the sum of weight[t] * rows[t] */
    void (*gather)(const float complex *rows, size_t count, size_t width, const float *weight,
                   float complex *out);

    /* Takes from each column its running mean, which follows by `pace` a row, forwards and then
     * backwards. Writes the sums of the squares of the real and imaginary parts that are left. */
    void (*high_pass)(float complex *rows, size_t count, size_t width, float pace,
                      float complex *squares);
};

CABC_SIMD_DECLARE(struct cabc_correlator, cabc_correlator);

#endif
