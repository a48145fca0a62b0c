/* 802.11b packets as other transmitters than ours send them, computed sample by sample. */
#ifndef CABC_TESTS_DSSS_AIR_H
#define CABC_TESTS_DSSS_AIR_H

#include "wifi/dsss/format/plcp.h"

#include <complex.h>

enum chip_pulse {
    /* Flat to nearly 10 MHz and 20 dB down at 12, like the real beacons in ../shared. */
    WIDE_PULSE,
    NARROW_PULSE, /* a raised cosine with a roll-off of 0.25 */
    SQUARE_PULSE, /* hardly filtered, so that a tenth of its power is aliased */
    CHIP_PULSES
};

/* All but the mode may be left at zero. */
struct dsss_sender {
    struct cabc_dsss_mode mode;
    enum chip_pulse pulse;
    unsigned seed; /* of the frame's bytes, the scrambler and the phase */
    double level_db;
    double cfo_hz;
    double clock_ppm;
    double echo_ns;
    float complex echo;
    size_t cut_us;   /* stops sending after this long */
    uint8_t service; /* bits to set in the header's SERVICE field */
};

/* Adds a frame with a good FCS to the air, from the sample `start` on, and returns where it ends.
 */
double add_dsss(float complex *air, double start, const struct dsss_sender *sender);

#endif
