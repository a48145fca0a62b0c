/* The front end's passes over every input sample. Counts are multiples of CABC_GRANULE. */
#ifndef CABC_RECEIVER_SCREENING_H
#define CABC_RECEIVER_SCREENING_H

#include "dsp/simd.h"

#include <complex.h>
#include <stdbool.h>
#include <stddef.h>

/* The front end works on whole granules, counted from the last break in the input, and so cannot
 * depend on the size of the blocks. */
#define CABC_GRANULE 64

/* Beyond this, products of four samples would overflow a float. */
#define CABC_LARGEST_SAMPLE 1e8f

struct cabc_screening_kernels {
    /* How many samples have I or Q from `level` up to 1 in magnitude, in the granules where 1
     * can be full scale. */
    size_t (*count_clipped)(const float complex *samples, size_t count, float level);

    /* Scales the samples, and zeroes those that are NaN, infinite or too large. Returns how many
     * those were. */
    size_t (*sanitise)(float complex *samples, size_t count, float gain);

    void (*swap)(float complex *samples, size_t count);

    /* Gives each antenna its own array of `count` samples. */
    void (*separate)(const float complex *interleaved, size_t antennas, size_t count,
                     float complex *const *planar);

    /* Each granule's mean power, without its DC. */
    void (*measure)(const float complex *samples, size_t count, float *powers);
};

CABC_SIMD_DECLARE(struct cabc_screening_kernels, cabc_screening_kernels);

#endif
