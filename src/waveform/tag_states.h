/* What a packet's chips say about the tag's state in each, given that the lead is at rest
 * throughout and that the chips of a symbol alternate. Each takes every chip's own log odds of +1.
 */
#ifndef CABC_WAVEFORM_TAG_STATES_H
#define CABC_WAVEFORM_TAG_STATES_H

#include "core/format.h"

#include <stddef.h>

/* The fewest chips in a packet that carry a header and one block. A tag counts a block only if the
 * packet outlasts it. */
static inline size_t cabc_least_burst_chips(size_t spreading)
{
    return CABC_TAG_LEAD_CHIPS + (CABC_TAG_HEADER_SYMBOLS + CABC_TAG_BLOCK_SYMBOLS) * spreading + 1;
}

/* The log odds that the lead has the sign of the resting state. They stop at certainty, since the
 * link layer adds them to far smaller numbers. */
float cabc_lead_llr(const float *llr);

/* Writes each chip's expected value. `state` may be `llr`. */
void cabc_expect_tag_states(const float *llr, size_t chips, size_t spreading, float *state);

/* The sum of log cosh(llr / 2) over the symbols. Less the tag's energy over the noise, that is the
 * log-likelihood ratio of a tag against none. */
double cabc_tag_likelihood(const float *llr, size_t chips, size_t spreading);

#endif
