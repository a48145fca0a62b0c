/* Averages a point's closed form over the channels that its trials drew (Yang et al., Section V):
 * Theorem 1 for ML, Propositions 1 to 3 for MRC, ZF and MMSE, Theorem 2 for SIC, and Theorem 3 for
 * the source when K > 1. */
#ifndef CABC_BER_CLOSED_FORMS_H
#define CABC_BER_CLOSED_FORMS_H

#include "ber/batch.h"

/* Adds the batch's first `trials` to the tally's theory sums, or nothing where the paper has no
 * closed form. Theorem 3 takes the tag's error rate as given, and gets it from `decided_tag`. */
void cabc_ber_add_theory(const struct cabc_ber_point *point, const struct cabc_ber_batch *batch,
                         size_t trials, const uint8_t *decided_tag, struct cabc_ber_tally *tally);

#endif
