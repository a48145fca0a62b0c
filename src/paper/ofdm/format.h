/* The OFDM frame, as both ends know it. docs/waveforms.md describes it.
 *
 *     symbol  | null | null |  0 |  1 |  2 |  3 |  4 ...
 *     source                |     training      | length, data, and pilots ...
 *     tag          rest     | +1 | +1 | +1 | -1 | header, body ...
 *
 * Spectra are in the FFT's order, and zero on the unused subcarriers. */
#ifndef CABC_PAPER_OFDM_FORMAT_H
#define CABC_PAPER_OFDM_FORMAT_H

#include "base/arena.h"
#include "base/error.h"
#include "config/config.h"
#include "detect/constellation.h"
#include "dsp/fft.h"
#include "waveform/tag_states.h"

#define OFDM_NULL_SYMBOLS 2
#define OFDM_TRAINING_SYMBOLS (CABC_TAG_LEAD_CHIPS + 1)

struct cabc_ofdm_format {
    double rate_hz;
    size_t size;
    size_t prefix;
    size_t period; /* their sum */
    size_t used;   /* half on each side of DC */
    size_t pilots;
    size_t data_carriers;
    enum cabc_source_alphabet alphabet;
    size_t frame_bytes;
    size_t symbols; /* all that follow the null */
};

enum cabc_status cabc_ofdm_plan(const struct cabc_config *config, struct cabc_ofdm_format *format,
                                struct cabc_error *error);

/* Sets the frame's bytes, and its symbols with them. */
void cabc_ofdm_set_length(struct cabc_ofdm_format *format, size_t frame_bytes);

/* With the null. */
static inline size_t cabc_ofdm_frame_samples(const struct cabc_ofdm_format *format)
{
    return (OFDM_NULL_SYMBOLS + format->symbols) * format->period;
}

static inline size_t cabc_ofdm_data_points(const struct cabc_ofdm_format *format)
{
    return (format->symbols - OFDM_TRAINING_SYMBOLS) * format->data_carriers;
}

/* A bin's signed distance from DC, in subcarriers. */
static inline int cabc_ofdm_subcarrier(const struct cabc_ofdm_format *format, size_t bin)
{
    return cabc_subcarrier_of(bin, format->size);
}

/* What goes where, and everything that the receiver knows beforehand. */
struct cabc_ofdm_layout {
    struct cabc_ofdm_format format;
    bool *used;              /* [size] */
    uint16_t *data_bins;     /* [data_carriers] from the lowest frequency up */
    uint16_t *pilot_bins;    /* [pilots] likewise */
    float complex *training; /* [OFDM_TRAINING_SYMBOLS][size], with their pilots */
    float complex *pilots;   /* [symbols][pilots] */
};

/* Check the arena afterwards. The layout also serves any shorter length set in its format. */
void cabc_ofdm_layout_init(struct cabc_ofdm_layout *layout, const struct cabc_ofdm_format *format,
                           struct cabc_arena *arena);

/* Writes one symbol of the frame that has these data points. The unused bins must be zero. */
void cabc_ofdm_fill_spectrum(const struct cabc_ofdm_layout *layout, const float complex *points,
                             size_t symbol, float complex *spectrum);

#endif
