/* The vector kernels that turn samples into an observation. Counts may be any number. */
#ifndef CABC_TAG_READ_CORRELATOR_H
#define CABC_TAG_READ_CORRELATOR_H

#include "base/numeric.h"
#include "dsp/simd.h"

#include <complex.h>
#include <stddef.h>

/* Tap i of a path has a delay of CABC_DELAY_REACH - i samples. At 20 MS/s that spans 750 ns, which
 * holds the cyclic shifts of four antennas. */
#define CABC_DELAYS 16
#define CABC_DELAY_REACH 8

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
};

CABC_SIMD_DECLARE(struct cabc_correlator, cabc_correlator);

#endif
