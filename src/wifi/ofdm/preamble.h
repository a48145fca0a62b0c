/* Confirms a candidate by its long training field, and measures timing, carrier offset and DC. */
#ifndef CABC_WIFI_OFDM_PREAMBLE_H
#define CABC_WIFI_OFDM_PREAMBLE_H

#include "wifi/ofdm/packet.h"
#include "wifi/sync/scan.h"

/* How far from a candidate's start the packet may begin. */
#define WIFI_START_UNCERTAINTY 64

/* A packet can be decoded without this much of its beginning. */
#define WIFI_LOSABLE_START 224

bool cabc_wifi_acquire(const struct cabc_wifi_tools *tools, const struct cabc_history *history,
                       const struct cabc_wifi_candidate *candidate, struct cabc_wifi_sync *sync);

/* Merges another measurement of the carrier offset: the phase gained over WIFI_BINS samples, which
 * is ambiguous by whole turns. */
void cabc_wifi_refine_cfo(struct cabc_wifi_sync *sync, double phase_rad, double variance);

/* The variance of the phase of `products` products, each of two noisy copies of a signal. */
double cabc_wifi_phase_variance(double coherence, size_t products);

#endif
