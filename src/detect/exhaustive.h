/* Joint ML as the paper defines it: every sequence of source symbols is tried. It shares no
 * arithmetic with two-step ML, and so is a check on it. */
#ifndef CABC_DETECT_EXHAUSTIVE_H
#define CABC_DETECT_EXHAUSTIVE_H

#include "detect/detector.h"

/* The most source bits under one tag symbol: 65536 sequences for each tag state. */
#define CABC_MAX_EXHAUSTIVE_BITS 16

/* For each run of K symbols, writes the sequence that is nearest to the block if the tag sent
 * `tag_index`, and its squared distance. */
void cabc_search_exhaustively(const struct cabc_link *link, size_t antennas,
                              const struct cabc_block *received, unsigned tag_index,
                              float complex *source, float *run_distance);

#endif
