/* The Wi-Fi transmitter: frames to baseband samples at the channel's width, in any mode and from up
 * to four antennas.
 *
 * A packet that cabc could not decode (wider than 20 MHz, or with more than two streams) is
 * imitated: its headers, training and pilots are true, and its data subcarriers are random. */
#ifndef CABC_WIFI_TRANSMIT_TRANSMITTER_H
#define CABC_WIFI_TRANSMIT_TRANSMITTER_H

#include "wifi/transmit/plan.h"

#include <complex.h>

struct cabc_wifi_transmitter;

struct cabc_wifi_transmitter *cabc_wifi_transmitter_create(struct cabc_error *error);
void cabc_wifi_transmitter_destroy(struct cabc_wifi_transmitter *transmitter);

/* Sends one packet that cabc_wifi_plan allows, of frames that lie end to end. Writes one antenna's
 * samples after another's; their mean powers add up to 1. The scrambler's seed, 1 to 127, is its
 * first seven output bits. */
void cabc_wifi_transmit(struct cabc_wifi_transmitter *transmitter,
                        const struct cabc_wifi_transmission *transmission, unsigned scrambler_seed,
                        const uint8_t *frames, float complex *samples);

/* Likewise for an OFDM packet whose layout, headers and PSDU the caller has chosen. */
void cabc_wifi_modulate(struct cabc_wifi_transmitter *transmitter,
                        const struct cabc_ppdu_layout *layout, size_t antennas,
                        uint64_t steering_seed, unsigned scrambler_seed, const uint8_t *psdu,
                        float complex *samples);

#endif
