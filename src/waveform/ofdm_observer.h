/* Fills the tag reader's observation from OFDM symbols of any size. It works in the time domain,
 * which unlike the FFT's window takes in the prefixes and shows the tag's edges wherever they lie.
 */
#ifndef CABC_WAVEFORM_OFDM_OBSERVER_H
#define CABC_WAVEFORM_OFDM_OBSERVER_H

#include "dsp/fft.h"
#include "tag/read/observation.h"

/* One symbol, as its waveform describes it. Spectra are in the FFT's order. */
struct cabc_observed_symbol {
    const struct cabc_fft *fft;
    size_t size;
    size_t window; /* where its FFT window begins, in samples from the packet's start */
    /* The samples to use around the window, at most size / 2 in all. They must not overlap the
     * neighbours'. */
    size_t before;
    size_t after;
    /* The delay, from the window's start, that lies midway between the earliest path and the
     * latest. Less than size / 2 either way. */
    int middle_delay;

    /* The waveform fills these arrays of `size`, for each stream or antenna. */
    float complex *sent[CABC_MAX_OBSERVED_STREAMS];
    float complex *expected[CABC_MAX_ANTENNAS]; /* `sent` through the direct path */
    /* And one of these: before + size + after samples, on the scale of an inverse FFT that does not
     * divide; or with `is_spectrum`, the window's spectrum, where nothing else is to be had. For
     * pilots alone, all three spectra are zero on the other subcarriers. It may also point these
     * at samples of its own. */
    float complex *received[CABC_MAX_ANTENNAS];
    bool is_spectrum;
};

/* Describes one symbol, and is called twice for some. It must not take each symbol's common phase
 * out of `received`, since part of that is the tag's. */
typedef void cabc_symbol_describer(void *user, size_t symbol, struct cabc_observed_symbol *out);

struct cabc_ofdm_observer {
    size_t antennas;
    struct cabc_observed_symbol symbol;
    float complex *period[CABC_MAX_OBSERVED_STREAMS + 2 * CABC_MAX_ANTENNAS];
    float *weight;
};

/* Check the arena afterwards. */
void cabc_ofdm_observer_init(struct cabc_ofdm_observer *observer, size_t antennas, size_t most_size,
                             struct cabc_arena *arena);

/* The middle_delay of these direct paths, each a spectrum of `size`. */
int cabc_middle_delay(const struct cabc_ofdm_observer *observer, const struct cabc_fft *fft,
                      size_t size, const float complex *const *responses, size_t count);

/* Adds symbols first to end - 1 to the observation. */
void cabc_observe_symbols(struct cabc_ofdm_observer *observer, cabc_symbol_describer *describe,
                          void *user, size_t first, size_t end,
                          struct cabc_observation *observation);

#endif
