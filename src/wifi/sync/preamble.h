/* Confirms a candidate by its long training field, which also gives the symbol timing. */
#ifndef CABC_WIFI_SYNC_PREAMBLE_H
#define CABC_WIFI_SYNC_PREAMBLE_H

#include "dsp/fft.h"
#include "dsp/kernels.h"
#include "wifi/sync/scan.h"
#include "wifi/sync/sync.h"

/* How far from a candidate's start the packet may begin. */
#define WIFI_START_UNCERTAINTY 64

/* A packet can be decoded without this much of its beginning. */
#define WIFI_LOSABLE_START 224

#define WIFI_SEARCHED_SAMPLES 256

/* The matched filter for a period of the long training field. */
struct cabc_wifi_ltf_filter {
    _Alignas(64) float complex spectrum[WIFI_SEARCHED_SAMPLES];
    const struct cabc_kernels *kernels;
    const struct cabc_fft *fft; /* of that size */
};

/* `ltf` is the period in time: the inverse FFT of its values. */
void cabc_wifi_ltf_filter_init(struct cabc_wifi_ltf_filter *filter,
                               const struct cabc_kernels *kernels, const struct cabc_fft *fft,
                               const float complex ltf[SYNC_LTF_PERIOD]);

bool cabc_wifi_acquire(const struct cabc_wifi_ltf_filter *filter,
                       const struct cabc_history *history,
                       const struct cabc_wifi_candidate *candidate, struct cabc_wifi_sync *sync);

#endif
