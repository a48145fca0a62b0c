/* The 802.11a/g/n transmitter: bytes to baseband samples at the channel's width. */
#ifndef CABC_WIFI_TRANSMIT_TRANSMITTER_H
#define CABC_WIFI_TRANSMIT_TRANSMITTER_H

#include "wifi/format/coding.h"

struct cabc_wifi_transmitter;

struct cabc_wifi_transmitter *cabc_wifi_transmitter_create(struct cabc_error *error);
void cabc_wifi_transmitter_destroy(struct cabc_wifi_transmitter *transmitter);

/* Writes cabc_wifi_samples(mode) + 1 samples of unit mean power; the last is the window's tail. */
void cabc_wifi_transmit(struct cabc_wifi_transmitter *transmitter,
                        const struct cabc_wifi_mode *mode, unsigned scrambler_seed,
                        const uint8_t *bytes, float complex *samples);

/* Likewise, with headers and scrambled bits that the caller has chosen. */
void cabc_wifi_modulate(struct cabc_wifi_transmitter *transmitter,
                        const struct cabc_wifi_contents *contents, float complex *samples);

#endif
