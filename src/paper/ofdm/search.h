/* Joins the stream at any point. The cyclic prefix gives the symbols' timing and the carrier offset
 * within a subcarrier; the training then gives the whole subcarriers and the frame's start. */
#ifndef CABC_PAPER_OFDM_SEARCH_H
#define CABC_PAPER_OFDM_SEARCH_H

#include "dsp/cp_sync.h"
#include "dsp/fft.h"
#include "paper/ofdm/format.h"
#include "waveform/stream.h"

#define OFDM_SEARCH_SYMBOLS 32 /* tried at once */

struct cabc_ofdm_candidate {
    double start;   /* of the first training symbol's prefix, on the mean path, in samples */
    double cfo_rad; /* per sample */
};

/* Also holds the FFT and the buffers with which a found frame is transformed. */
struct cabc_ofdm_search {
    const struct cabc_ofdm_layout *layout;
    const struct cabc_packet_stream *stream;
    struct cabc_cp_sync *cp_sync;
    struct cabc_fft *fft;
    size_t shifts;                 /* whole subcarriers tried, half of them below zero */
    float complex *expected_steps; /* [OFDM_TRAINING_SYMBOLS][size] */
    float complex *oscillator;     /* [size] */
    float complex *mixed;          /* [size] */
    float complex *spectra;        /* [searched and training symbols][antennas][size] */
    float complex *steps;          /* [likewise][size + shifts] */
    float complex *match;          /* [2][shifts] */
};

/* Returns false without memory. Release it in either case. */
bool cabc_ofdm_search_init(struct cabc_ofdm_search *search, const struct cabc_ofdm_layout *layout,
                           const struct cabc_packet_stream *stream, struct cabc_arena *arena);
void cabc_ofdm_search_release(struct cabc_ofdm_search *search);

/* What a search reads from its position on; it also reads one symbol before. */
size_t cabc_ofdm_search_reach(const struct cabc_ofdm_format *format);

/* Looks for a frame that starts within half a symbol of one of the next OFDM_SEARCH_SYMBOLS. */
bool cabc_ofdm_search_hop(const struct cabc_ofdm_search *search, int64_t position,
                          struct cabc_ofdm_candidate *candidate);

/* Corrects a candidate by the prefixes in the middle of its frame. Returns false without any. */
bool cabc_ofdm_centre(const struct cabc_ofdm_search *search, struct cabc_ofdm_candidate *candidate);

/* Writes `count` symbols' spectra, [symbol][antenna][size], of unit mean power over all bins.
 * Returns the samples' root mean square. */
float cabc_ofdm_transform(const struct cabc_ofdm_search *search,
                          const struct cabc_ofdm_candidate *candidate, size_t count,
                          float complex *spectra);

/* The mean path's delay in those spectra, in samples. */
float cabc_ofdm_window_delay(const struct cabc_ofdm_format *format, double start);

/* Whether the spectra begin with the training. */
bool cabc_ofdm_has_training(const struct cabc_ofdm_search *search, const float complex *spectra);

#endif
