/* The frequency-selective link of Yang et al., Section IV-A, sample by sample: cyclic prefix,
 * multipath, the tag's late switch and its path's delay. What outlasts the prefix interferes. */
#ifndef CABC_BER_OFDM_LINK_H
#define CABC_BER_OFDM_LINK_H

#include "ber/batch.h"
#include "dsp/random.h"

struct cabc_ber_ofdm;

/* The point must outlive the result. */
struct cabc_ber_ofdm *cabc_ber_ofdm_create(const struct cabc_ber_point *point,
                                           struct cabc_error *error);
void cabc_ber_ofdm_destroy(struct cabc_ber_ofdm *ofdm);

/* Sends each trial's symbols over new channels, and fills in h_direct, h_tag and y. */
void cabc_ber_ofdm_propagate(struct cabc_ber_ofdm *ofdm, struct cabc_random *random,
                             const struct cabc_ber_batch *batch);

#endif
