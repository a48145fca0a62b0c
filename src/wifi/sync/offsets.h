/* Carrier offset, DC and level, from the repetitions in a preamble whose timing is known. */
#ifndef CABC_WIFI_SYNC_OFFSETS_H
#define CABC_WIFI_SYNC_OFFSETS_H

#include "dsp/history.h"
#include "dsp/kernels.h"
#include "wifi/sync/sync.h"

/* Fills in all of `sync` but the timing. Returns false if the repetitions are not a preamble's. */
bool cabc_wifi_measure_offsets(const struct cabc_kernels *kernels,
                               const struct cabc_history *history, struct cabc_wifi_sync *sync);

/* Whether a stronger packet's STF lies where the first header should be. */
bool cabc_wifi_stf_follows(const struct cabc_kernels *kernels, const struct cabc_history *history,
                           const struct cabc_wifi_sync *sync);

/* Merges another measurement of the carrier offset: the phase gained over `lag` samples, which is
 * ambiguous by whole turns. */
void cabc_wifi_refine_cfo(struct cabc_wifi_sync *sync, double phase_rad, double variance,
                          size_t lag);

/* Likewise for a measurement after the preamble, which overrules the preamble's if the two
 * contradict each other: a transmitter's carrier may still be settling there. */
void cabc_wifi_revise_cfo(struct cabc_wifi_sync *sync, double phase_rad, double variance,
                          size_t lag);

/* The variance of the phase of `products` products, each of two noisy copies of a signal. */
double cabc_wifi_phase_variance(double coherence, size_t products);

/* Turns down the STF periods that are far louder than the end of the samples, as those before a
 * late gain control locks are. Returns whether there were any. `count` is a whole number of them.
 */
bool cabc_wifi_level(const struct cabc_kernels *kernels, float complex *samples, size_t count);

#endif
