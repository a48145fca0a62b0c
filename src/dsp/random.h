/* Random draws in bulk: sixteen xoshiro128++ generators side by side. A seed gives the same draws
 * on every instruction set, within rounding. */
#ifndef CABC_DSP_RANDOM_H
#define CABC_DSP_RANDOM_H

#include "dsp/simd.h"

#include <complex.h>
#include <stddef.h>
#include <stdint.h>

#define CABC_RANDOM_LANES 16

struct cabc_random {
    const struct cabc_random_kernels *kernels;
    uint32_t state[4][CABC_RANDOM_LANES];
};

/* Each block is one word, or one complex value, from every lane. */
struct cabc_random_kernels {
    void (*words)(struct cabc_random *random, size_t blocks, uint8_t *out);
    void (*gaussian)(struct cabc_random *random, float power, size_t blocks, float complex *out);
};

CABC_SIMD_DECLARE(struct cabc_random_kernels, cabc_random_kernels);

/* The streams of one seed are independent. */
void cabc_random_seed(struct cabc_random *random, uint64_t seed, uint64_t stream,
                      enum cabc_simd simd);

void cabc_random_bytes(struct cabc_random *random, size_t count, uint8_t *out);

/* Circular Gaussian values of the given mean power. */
void cabc_random_gaussian(struct cabc_random *random, float power, size_t count,
                          float complex *out);

#endif
