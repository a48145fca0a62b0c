/* Finds 802.11b packets: a cheap probe for the Barker code now and then, and where that succeeds, a
 * hunt for the start frame delimiter and the header. */
#ifndef CABC_WIFI_DSSS_ACQUIRE_H
#define CABC_WIFI_DSSS_ACQUIRE_H

#include "wifi/dsss/packet.h"

enum {
    /* A whole probe fits in the 72 us of a short preamble, even if the first 8 are spoilt. */
    DSSS_PROBE_INTERVAL = 48 * DSSS_SYMBOL_SAMPLES,

    /* The hunt covers these symbols before and after its probe, and then a header. */
    DSSS_HUNT_BEFORE = 32,
    DSSS_HUNT_AFTER = 104,
    DSSS_HUNT_SYMBOLS = DSSS_HUNT_BEFORE + DSSS_HUNT_AFTER + 8 * DSSS_HEADER_BYTES,
    DSSS_HUNT_LOOKAHEAD = (DSSS_HUNT_SYMBOLS - DSSS_HUNT_BEFORE + 3) * DSSS_SYMBOL_SAMPLES,
};

struct cabc_dsss_candidate {
    int64_t position; /* at which a symbol begins */
    size_t antenna;   /* that shows it best */
    double cfo_rad;   /* per sample; good to about 100 kHz */
};

/* Whether the DSSS_PROBE_SAMPLES from `position` on look like Barker symbols. */
bool cabc_dsss_probe(const struct cabc_dsss_input *input, int64_t position,
                     struct cabc_dsss_candidate *candidate);

/* Looks for a delimiter that ends after the candidate. Returns false if there is none; otherwise
 * fills in `sync`, as far as the header's status allows. */
bool cabc_dsss_acquire(const struct cabc_dsss_input *input,
                       const struct cabc_dsss_candidate *candidate, struct cabc_dsss_sync *sync,
                       enum cabc_dsss_header_status *status);

#endif
