/* From a probe's candidate to a packet's header. A blind hunt finds the start frame delimiter. That
 * makes the preamble known, and the header is read with a matched filter trained on its end. */
#ifndef CABC_WIFI_DSSS_ACQUIRE_H
#define CABC_WIFI_DSSS_ACQUIRE_H

#include "wifi/dsss/probe.h"

enum {
    /* The hunt covers these symbols before and after its probe. */
    DSSS_HUNT_BEFORE = 32,
    DSSS_HUNT_AFTER = 104,
    DSSS_HUNT_LOOKAHEAD = (DSSS_HUNT_AFTER + 8 * DSSS_HEADER_BYTES + 3) * DSSS_SYMBOL_SAMPLES,
};

/* Looks for a delimiter that ends after the candidate. Returns false if there is none; otherwise
 * fills in `sync`, as far as the header's status allows. */
bool cabc_dsss_acquire(const struct cabc_dsss_input *input,
                       const struct cabc_dsss_candidate *candidate, struct cabc_dsss_sync *sync,
                       enum cabc_dsss_header_status *status);

#endif
