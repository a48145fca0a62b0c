/* The tag reader's vector kernels. Counts of samples and of rows may be any number. */
#ifndef CABC_TAG_READ_CORRELATOR_H
#define CABC_TAG_READ_CORRELATOR_H

#include "base/numeric.h"
#include "dsp/simd.h"

#include <complex.h>
#include <stddef.h>
#include <stdint.h>

/* Tap i of a path has a delay of CABC_DELAY_REACH - i samples. At 20 MS/s that spans 750 ns, which
 * holds the cyclic shifts of four antennas. */
#define CABC_DELAYS 16
#define CABC_DELAY_REACH 8

struct cabc_tap_matrix {
    _Alignas(64) float complex row[CABC_DELAYS][CABC_DELAYS];
};

/* Weighted sums of received conj(direct), and of |direct|^2. */
struct cabc_overlap {
    float complex correlation;
    float energy;
};

/* The kernels are fastest on slices of this many samples, as Wi-Fi has them. */
#define CABC_USUAL_SLICE 8

/* Samples cut into slices, of which the first may be short. */
struct cabc_slicing {
    size_t count;
    size_t in_first;
    size_t in_each;
};

struct cabc_correlator {
    /* Adds to the sums. */
    void (*overlap)(const float complex *received, const float complex *direct, const float *weight,
                    size_t count, struct cabc_overlap *sums);

    /* With r = received * rotation - gain * direct, writes weight * r and returns the sum of
     * weight * |r|^2. */
    float (*residual)(const float complex *received, cabc_scalar rotation, float gain,
                      const float complex *direct, const float *weight, size_t count,
                      float complex *out);

    /* sums[i] += |received[i] - gain * direct[i]|^2, for a multiple of 16 samples. */
    void (*add_squared_errors)(const float complex *received, cabc_scalar gain,
                               const float complex *direct, size_t count, float *sums);

    /* out[slice * stride + i] = the slice's sum of r[n] conj(source[n + i - CABC_DELAY_REACH]).
     * A short first slice's is added to what is there. */
    void (*correlate)(const float complex *r, const float complex *source,
                      struct cabc_slicing slicing, size_t stride, float complex *out);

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

CABC_SIMD_DECLARE(struct cabc_correlator, cabc_correlator);

/* The sum of a[t] * b[t] over all places. */
static inline float cabc_series_dot(const struct cabc_correlator *correlator, const float *a,
                                    const float *b, size_t count)
{
    const cabc_scalar halves = correlator->dot_by_parity(a, b, count);
    return (float)creal(halves) + (float)cimag(halves);
}

#endif
