/* Recognises 802.11b by its Barker code, only so that a user can be told what is on the air. */
#ifndef CABC_WIFI_DSSS_PROBE_H
#define CABC_WIFI_DSSS_PROBE_H

#include "dsp/kernels.h"

#include <stdbool.h>

enum {
    DSSS_PROBE_SAMPLES = 360,
    DSSS_PROBE_INTERVAL = 1536, /* so that a whole probe fits in the short preamble of 96 us */
};

/* Starts out as {0}. */
struct cabc_dsss_watch {
    bool present;
    float floor; /* the power of the quietest recent probes */
};

/* Takes the next probe, at 20 MS/s, and returns whether Barker-spread symbols have begun. */
bool cabc_dsss_begins(struct cabc_dsss_watch *watch, const struct cabc_kernels *kernels,
                      const float complex *samples);

#endif
