/* The 802.11b transmitter: bytes to chips, and chips to samples at 20 MS/s. */
#ifndef CABC_WIFI_DSSS_MODULATOR_H
#define CABC_WIFI_DSSS_MODULATOR_H

#include "wifi/dsss/plcp.h"

#include <complex.h>

/* Writes the packet's cabc_dsss_chips(mode) chips. */
void cabc_dsss_packet_chips(const struct cabc_dsss_mode *mode, const uint8_t *bytes,
                            float complex *chips);

/* Writes cabc_dsss_samples(mode) + 1 samples of unit mean power; the last is the pulse's tail. */
void cabc_dsss_modulate(const struct cabc_dsss_mode *mode, const uint8_t *bytes,
                        float complex *samples);

#endif
