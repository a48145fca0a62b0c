/* From samples to subcarriers (Yang et al., equation 21), following the carrier's offset and the
 * sample clock's drift. */
#ifndef CABC_WIFI_OFDM_SYMBOLS_FFT_H
#define CABC_WIFI_OFDM_SYMBOLS_FFT_H

#include "wifi/ofdm/symbols/packet.h"

/* Samples that may be read past the end of a packet of this length, as its clock drifts. */
static inline int64_t cabc_wifi_drift_margin(size_t samples)
{
    return PPDU_LEGACY_PREFIX + WIFI_AFTER_WINDOW + (int64_t)samples / 1024;
}

/* Takes up the packet's carrier offsets, for symbols as long as those laid out. */
void cabc_wifi_tune(struct cabc_wifi_packet *packet);

/* Transforms symbols first to end - 1, with their windows `shift` samples late. */
void cabc_wifi_fft_symbols(struct cabc_wifi_packet *packet, size_t first, size_t end, int shift);

/* Transforms everything from the first data symbol on, and takes out the drift, which the pilots
 * measure on the way. */
void cabc_wifi_fft_data(struct cabc_wifi_packet *packet);

#endif
