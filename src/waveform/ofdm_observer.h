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
    /* The waveform fills these arrays of `size`, for each stream or antenna. */
    float complex *sent[CABC_MAX_OBSERVED_STREAMS];
    float complex *expected[CABC_MAX_ANTENNAS]; /* `sent` through the direct path */
    /* With `is_spectrum`, it fills these with the window's spectrum, where nothing else is to be
     * had. Otherwise it points them at its own before + size + after samples, on the scale of an
     * inverse FFT that does not divide. */
    float complex *received[CABC_MAX_ANTENNAS];
    bool is_spectrum;
};

/* Describes one symbol; they are not asked for in order. It must not take each symbol's common
 * phase out of `received`, since part of that is the tag's. */
typedef void cabc_symbol_describer(void *user, size_t symbol, struct cabc_observed_symbol *out);

/* A run of symbols over one direct path. */
struct cabc_observed_run {
    size_t first;
    size_t end;
    cabc_symbol_describer *describe;
    void *user;

    /* The direct path: a spectrum for each of the observation's links. The source sends on the
     * subcarriers where that is not zero, with this mean power. */
    const struct cabc_fft *fft;
    size_t size;
    const float complex *response[CABC_MAX_LINKS];
    float tone_power;
    /* The delay, from the window's start, that lies midway between the earliest path and the
     * latest. Less than size / 2 either way. */
    int middle_delay;
};

struct cabc_ofdm_observer {
    const struct cabc_kernels *kernels;
    size_t antennas;
    struct cabc_observed_symbol symbol;
    float complex *waves; /* room for the symbols in time */
    struct cabc_sample_weights weights;
};

/* Check the arena afterwards. */
void cabc_ofdm_observer_init(struct cabc_ofdm_observer *observer, size_t antennas, size_t most_size,
                             struct cabc_arena *arena);

/* The middle_delay that suits a run with so many links, whose size is a power of two. */
int cabc_middle_delay(const struct cabc_ofdm_observer *observer,
                      const struct cabc_observed_run *run, size_t links);

/* Fills the observation's body, which must be empty. */
void cabc_observe_symbols(struct cabc_ofdm_observer *observer, const struct cabc_observed_run *run,
                          struct cabc_observation *observation);

#endif
