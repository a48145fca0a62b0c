/* The resampler's inner loop: a bank of filters, each for one fraction of a sample's delay. */
#ifndef CABC_DSP_POLYPHASE_H
#define CABC_DSP_POLYPHASE_H

#include "dsp/simd.h"

#include <complex.h>
#include <stddef.h>
#include <stdint.h>

/* Filter lengths and counts of outputs are multiples of this. */
#define CABC_POLYPHASE_STEP 8

/* Where one output's samples begin in the input, and its filter in the bank. */
struct cabc_polyphase_tap {
    uint32_t input;
    uint32_t filter;
};

struct cabc_polyphase_kernels {
    /* out[i] = the sum over k < length of in[at[i].input + k] * bank[at[i].filter + k]. The bank
     * holds each real coefficient twice, for I and for Q. No output depends on its place. */
    void (*filter)(const float complex *in, const float complex *bank, size_t length,
                   const struct cabc_polyphase_tap *at, size_t count, float complex *out);
};

CABC_SIMD_DECLARE(struct cabc_polyphase_kernels, cabc_polyphase_kernels);

#endif
