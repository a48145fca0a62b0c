/* The 802.11b transmitter: bytes to chips, and chips to samples at 20 MS/s. */
#ifndef CABC_WIFI_DSSS_FORMAT_MODULATOR_H
#define CABC_WIFI_DSSS_FORMAT_MODULATOR_H

#include "wifi/dsss/format/plcp.h"

#include <complex.h>

/* Chips and samples both lie on a grid of 220 MHz. */
enum {
    DSSS_CHIP_TICKS = DSSS_SYMBOL_SAMPLES,
    DSSS_SAMPLE_TICKS = DSSS_SYMBOL_CHIPS,
};

/* Our pulse for a chip that begins at tick 0. */
float cabc_dsss_pulse(int tick);

/* Writes cabc_dsss_samples(mode) + 1 samples of unit mean power; the last is the pulse's tail. */
void cabc_dsss_modulate(const struct cabc_dsss_mode *mode, const uint8_t *bytes,
                        float complex *samples);

#endif
