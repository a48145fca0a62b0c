/* The vector kernels under the detectors. Each of them weights the antennas to estimate one signal
 * and then slices or scores the result; they differ in the weights and in the order of the steps.
 * Every count is a multiple of CABC_COMBINER_STEP. */
#ifndef CABC_DETECT_COMBINER_H
#define CABC_DETECT_COMBINER_H

#include "detect/detector.h"

#define CABC_COMBINER_STEP 8

/* The sum of weight[m] * y[m] over the antennas is an unbiased estimate of the wanted signal. */
struct cabc_combiner {
    size_t antennas;
    size_t count;
    float complex *weight[CABC_MAX_ANTENNAS];
    float *gain;       /* noise_power / gain is the estimate's variance */
    float *gain_pairs; /* each gain twice, to match the lanes of complex values */
};

/* The estimates that a combiner gives, and the constellation points nearest to them. */
struct cabc_sliced {
    float complex *equalised;
    float complex *source;
};

struct cabc_combiner_kernels {
    /* Weights matched to the channel h + c * other. */
    void (*match)(const struct cabc_combiner *combiner, const struct cabc_block *h, float complex c,
                  const struct cabc_block *other);

    /* Weights for the channel h that suppress a signal of unit power on the channel `other`: the
     * MMSE weights for this noise power, and so zero forcing for 0. */
    void (*suppress)(const struct cabc_combiner *combiner, const struct cabc_block *h,
                     const struct cabc_block *other, float noise_power);

    void (*combine)(const struct cabc_combiner *combiner, const struct cabc_block *received,
                    float complex *out);

    /* Combines, rotates and slices. Passing the rotation as one complex value would cost a
     * stalled load, a third of the time of a 64-symbol call. */
    struct cabc_source_fit (*fit)(const struct cabc_combiner *combiner,
                                  const struct cabc_block *received, float cosine, float sine,
                                  enum cabc_source_alphabet alphabet,
                                  const struct cabc_sliced *out);

    /* cost[i] = |y - h s|^2 - |y|^2, for a matched combiner. */
    void (*squared_cost)(const struct cabc_combiner *combiner, const struct cabc_sliced *sliced,
                         float *cost);

    /* In place, from estimates of (c + leak) * s to estimates of c, which are then shrunk by
     * gain / (gain + shrink_power). `leak` may be NULL. */
    void (*isolate_tag)(const struct cabc_combiner *combiner, const float complex *source,
                        const float complex *leak, float shrink_power, float complex *estimate);

    /* cost[i] = |c - estimate[i]|, or 0 where the combiner has no gain. */
    void (*absolute_cost)(const struct cabc_combiner *combiner, const float complex *estimate,
                          float complex c, float *cost);

    /* sums[r] = the sum of the r-th run of `run_length` values. Any counts will do. */
    void (*sum_runs)(const float *values, size_t runs, size_t run_length, float *sums);
};

CABC_SIMD_DECLARE(struct cabc_combiner_kernels, cabc_combiner_kernels);

#endif
