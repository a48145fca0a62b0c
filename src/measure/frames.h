/* Scores the source's frames against the truth, or else against the PRBS that their numbers give.
 */
#ifndef CABC_MEASURE_FRAMES_H
#define CABC_MEASURE_FRAMES_H

#include "measure/log.h"
#include "measure/rates.h"
#include "sim/source/test_frame.h"

/* Starts out as {.sent, .has_truth}. */
struct cabc_frame_meter {
    struct cabc_entry_range sent; /* those after the last that arrived */
    bool has_truth;
    struct cabc_test_frame last; /* its length is 0 before the first */
    uint8_t expected[65536];
};

/* Returns whether the frame was the source's, and has been counted. */
bool cabc_score_frame(struct cabc_frame_meter *meter, uint64_t sample,
                      const struct cabc_frame *frame, struct cabc_rates *rates);

#endif
