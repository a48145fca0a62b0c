/* Averages the closed form that fits a point over the channels that its trials drew. */
#ifndef CABC_BER_THEORY_H
#define CABC_BER_THEORY_H

#include "ber/batch.h"

/* Adds the batch's first `trials` to the tally's theory sums, or nothing where the paper has no
 * closed form. Theorem 3 takes the tag's error rate as given, and gets it from `decided_tag`. */
void cabc_ber_add_theory(const struct cabc_ber_point *point, const struct cabc_ber_batch *batch,
                         size_t trials, const uint8_t *decided_tag, struct cabc_ber_tally *tally);

#endif
