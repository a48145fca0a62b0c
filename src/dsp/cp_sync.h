/* Finds OFDM symbol timing, carrier offset and sample-clock drift from the cyclic prefix alone,
 * which repeats the end of its symbol one FFT length earlier. */
#ifndef CABC_DSP_CP_SYNC_H
#define CABC_DSP_CP_SYNC_H

#include "base/error.h"

#include <complex.h>
#include <stddef.h>

struct cabc_cp_estimate {
    float offset_samples; /* where symbols begin, after the observed start: within half a symbol */
    float cfo_rad;        /* per sample; ambiguous by whole subcarriers */
    float coherence;      /* 0 to 1: SNR / (1 + SNR) for OFDM, near 0 for anything else */
};

struct cabc_cp_sync;

struct cabc_cp_sync *cabc_cp_sync_create(size_t fft_size, size_t prefix, size_t antennas,
                                         struct cabc_error *error);
void cabc_cp_sync_destroy(struct cabc_cp_sync *sync);

/* Forgets the observations and the drift. */
void cabc_cp_sync_reset(struct cabc_cp_sync *sync);

/* Estimates from `symbols` symbol periods that begin at samples[antenna][start], and reads one FFT
 * length past them. DC does not bias it. */
struct cabc_cp_estimate cabc_cp_sync_measure(struct cabc_cp_sync *sync,
                                             const float complex *const *samples, size_t start,
                                             size_t symbols);

/* Notes that symbols began `offset_samples` after their nominal grid around `position_samples`. */
void cabc_cp_sync_follow(struct cabc_cp_sync *sync, double position_samples, float offset_samples);

struct cabc_cp_drift {
    double slope;          /* samples of delay gained per sample; positive for a slow source */
    double standard_error; /* of the slope; infinite until there are three observations */
};

/* The straight line through what cabc_cp_sync_follow was told. */
struct cabc_cp_drift cabc_cp_sync_drift(const struct cabc_cp_sync *sync);

#endif
