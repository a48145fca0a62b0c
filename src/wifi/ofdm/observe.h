/* Gives the tag reader its observation of a fitted packet. */
#ifndef CABC_WIFI_OFDM_OBSERVE_H
#define CABC_WIFI_OFDM_OBSERVE_H

#include "waveform/ofdm_observer.h"
#include "waveform/tag_receiver.h"
#include "wifi/ofdm/fit.h"

void cabc_wifi_observe(struct cabc_ofdm_observer *observer, const struct cabc_wifi_packet *packet,
                       const struct cabc_wifi_fit *fit, struct cabc_tag_receiver *tags);

/* A tag's path as the reader found it, on the subcarriers of the data. */
void cabc_wifi_tag_response(const struct cabc_ofdm_observer *observer,
                            const struct cabc_wifi_packet *packet,
                            const struct cabc_tag_receiver *tags, size_t tag,
                            struct cabc_response *h_tag);

/* Where a symbol's FFT window begins, from the packet's start. */
static inline size_t cabc_wifi_window(const struct cabc_wifi_packet *packet, size_t symbol)
{
    const struct cabc_wifi_mode *mode = &packet->contents.mode;
    return cabc_wifi_symbol_start(mode, symbol) + cabc_wifi_prefix(mode, symbol) -
           (size_t)packet->sync.backoff;
}

#endif
