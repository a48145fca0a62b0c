/* Confirms a candidate by its long training field, which also gives the symbol timing. */
#ifndef CABC_WIFI_SYNC_PREAMBLE_H
#define CABC_WIFI_SYNC_PREAMBLE_H

#include "dsp/kernels.h"
#include "wifi/sync/scan.h"
#include "wifi/sync/sync.h"

/* How far from a candidate's start the packet may begin. */
#define WIFI_START_UNCERTAINTY 64

/* A packet can be decoded without this much of its beginning. */
#define WIFI_LOSABLE_START 224

/* `ltf` is one period of the long training field in time: the inverse FFT of its values. */
bool cabc_wifi_acquire(const struct cabc_kernels *kernels, const float complex *ltf,
                       const struct cabc_history *history,
                       const struct cabc_wifi_candidate *candidate, struct cabc_wifi_sync *sync);

#endif
