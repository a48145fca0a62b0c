/* Detects a tag's chips from their values.
 *
 * Along each axis, a chip's value = amplitude * chip + wander + noise, where the wander is a random
 * walk: phase noise, gain drift, a changing channel. Knowing the chips would show the wander, and
 * knowing the wander the chips, so expectation maximisation estimates each in turn from soft
 * beliefs in the other. The amplitude, the noise and the speed of the wander are learnt on the way.
 */
#ifndef CABC_TAG_READ_CHIP_DETECTOR_H
#define CABC_TAG_READ_CHIP_DETECTOR_H

#include "tag/read/trace.h"

/* The detector works on whole vectors, and so on up to this many chips after the last. */
#define CABC_CHIP_SLACK 16

struct cabc_chips;

struct cabc_chip_detector {
    /* Detects the integrated chips, starting from the amplitude in `chips`. */
    void (*detect)(struct cabc_chips *chips, const struct cabc_trace *trace);

    /* Writes into the chips' room for it the log likelihood that a symbol begins at each place on
     * the timing search's grid, and returns at how many of them one fits. */
    size_t (*score_places)(const struct cabc_chips *chips, const struct cabc_trace *trace,
                           cabc_axes weight, size_t places);

    /* The log likelihood of symbols that may each have either sign. It clears those after them. */
    float (*score_symbols)(float *llr, size_t count);
};

CABC_SIMD_DECLARE(struct cabc_chip_detector, cabc_chip_detector);

#endif
