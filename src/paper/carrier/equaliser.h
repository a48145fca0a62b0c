/* Takes echoes out of a packet's symbols, so that the paper's flat-fading detectors apply. */
#ifndef CABC_PAPER_CARRIER_EQUALISER_H
#define CABC_PAPER_CARRIER_EQUALISER_H

#include "paper/carrier/format.h"

struct eqlms_cccf_s;

/* Returns NULL without memory. */
struct eqlms_cccf_s *cabc_carrier_equaliser_create(void);
void cabc_carrier_equaliser_destroy(struct eqlms_cccf_s *equaliser);

/* Equalises one antenna's symbols in place, without delay and at the same noise power. They begin
 * with the preamble, and are left alone unless that shows an echo. */
void cabc_carrier_equalise(struct eqlms_cccf_s *equaliser,
                           const float complex preamble[CARRIER_SYNC_SYMBOLS], float complex *y,
                           size_t count);

#endif
