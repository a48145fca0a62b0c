/* The convolutional code's work on strings of bits, many words at a time. A word holds a bit for
 * each of 64 steps, the first lowest. */
#ifndef CABC_FEC_BCC_KERNELS_H
#define CABC_FEC_BCC_KERNELS_H

#include "dsp/simd.h"

#include <stddef.h>
#include <stdint.h>

enum {
    BCC_WORD_STEPS = 64,
    BCC_MOST_PERIOD = 5, /* steps, after which the puncturing repeats */
    BCC_SLACK_WORDS = 8, /* what the kernels may touch after the words that they are asked for */
};

/* The exclusive-or of some coded bits, which is taken at one step of each period. */
struct cabc_bcc_sum {
    uint64_t taps[2]; /* for each generator, bit d is its output d steps before */
    uint64_t steps[BCC_MOST_PERIOD + BCC_SLACK_WORDS]; /* in each of the first words */
};

struct cabc_bcc_kernels {
    /* Writes the hard decisions on each generator's outputs. */
    void (*decide)(const int8_t *soft, size_t words, uint64_t *const outputs[2]);

    /* Writes the union of some sums of those. Each array of outputs has a zero word before it. */
    void (*sum)(uint64_t *const outputs[2], size_t words, const struct cabc_bcc_sum *sums,
                size_t count, size_t period, uint64_t *result);

    /* Encodes at rate 1/2, generator 133's bit first. */
    void (*encode)(const uint8_t *data, size_t coded_bits, uint8_t *coded);
};

CABC_SIMD_DECLARE(struct cabc_bcc_kernels, cabc_bcc_kernels);

#endif
