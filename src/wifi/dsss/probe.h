/* The search for 802.11b: a cheap test for the Barker code, made now and then. */
#ifndef CABC_WIFI_DSSS_PROBE_H
#define CABC_WIFI_DSSS_PROBE_H

#include "wifi/dsss/packet.h"

enum {
    /* A whole probe fits in the 72 us of a short preamble, even if the first 8 are spoilt. */
    DSSS_PROBE_INTERVAL = 48 * DSSS_SYMBOL_SAMPLES,
};

struct cabc_dsss_candidate {
    int64_t position; /* at which a symbol begins */
    size_t antenna;   /* that shows it best */
    double cfo_rad;   /* per sample, and very rough */
};

/* Whether the DSSS_PROBE_SAMPLES from `position` on look like Barker symbols. */
bool cabc_dsss_probe(const struct cabc_dsss_input *input, int64_t position,
                     struct cabc_dsss_candidate *candidate);

/* The matched filter for a bare Barker symbol with this carrier offset. */
void cabc_dsss_code_filter(const struct cabc_kernels *kernels, double cfo_rad,
                           float complex code[DSSS_FILTER_TAPS]);

#endif
