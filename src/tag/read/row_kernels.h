/* The tag reader's vector kernels on rows of taps, and on the real series that those give. Counts
 * may be any number. */
#ifndef CABC_TAG_READ_ROW_KERNELS_H
#define CABC_TAG_READ_ROW_KERNELS_H

#include "tag/read/correlator.h"

#include <stdint.h>

struct cabc_tap_matrix {
    _Alignas(64) float complex row[CABC_DELAYS][CABC_DELAYS];
};

struct cabc_row_kernels {
    /* Multiplies each row of CABC_DELAYS values by the matrix. `out` may be `rows`. */
    void (*transform)(const float complex *rows, size_t count, const struct cabc_tap_matrix *matrix,
                      float complex *out);

    /* From here on, a row has `width` values, a multiple of CABC_DELAYS.
     * out[t] = Re(the sum of rows[t] conj(filter)) */
    void (*project)(const float complex *rows, size_t count, size_t width,
                    const float complex *filter, float *out);

    /* The same with its imaginary part. */
    void (*project_complex)(const float complex *rows, size_t count, size_t width,
                            const float complex *filter, float complex *out);

    /* out[run] = the sum of the rows from first[run] to before first[run + 1] */
    void (*sum_runs)(const float complex *rows, const uint32_t *first, size_t runs, size_t width,
                     float complex *out);

    /* out = the sum of weight[t] * rows[t] */
    void (*gather)(const float complex *rows, size_t count, size_t width, const float *weight,
                   float complex *out);

    /* Takes from each column its running mean, which follows by `pace` a row, forwards and then
     * backwards. Writes the sums of the squares of the real and imaginary parts that are left. */
    void (*high_pass)(float complex *rows, size_t count, size_t width, float pace,
                      float complex *squares);

    /* On real series, where a complex number is a pair: for the even places, and for the odd.
     * out[t] = a[t] + factor * b[t]. `out` may be `a`, and `b` may be that or lie further on. */
    void (*combine)(const float *a, cabc_scalar factor, const float *b, size_t count, float *out);

    /* The sums of a[t] * b[t]. */
    cabc_scalar (*dot_by_parity)(const float *a, const float *b, size_t count);

    /* On two real series as one, a + jb: the sum of its fourth powers, and a turn in place. */
    float complex (*sum_fourth_powers)(const float *a, const float *b, size_t count);
    void (*rotate)(float *a, float *b, float complex turn, size_t count);
};

CABC_SIMD_DECLARE(struct cabc_row_kernels, cabc_row_kernels);

/* The sum of a[t] * b[t] over all places. */
static inline float cabc_series_dot(const struct cabc_row_kernels *kernels, const float *a,
                                    const float *b, size_t count)
{
    const cabc_scalar halves = kernels->dot_by_parity(a, b, count);
    return (float)creal(halves) + (float)cimag(halves);
}

#endif
