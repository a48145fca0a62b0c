#include "paper/ofdm/format.h"

#include "waveform/payload.h"

#include <string.h>

static const double USUAL_RATE_HZ = 20e6; /* gives Wi-Fi's 4 us chip */

/* Enough for a tag of any spreading factor, and to find a weak tag's channel within one frame. */
static const size_t USUAL_DATA_SYMBOLS = 352;

static double own_rate_hz(const struct cabc_config *config)
{
    if (config->ofdm.rate_hz > 0) {
        return config->ofdm.rate_hz;
    }
    const double input_hz = config->general.rate_hz;
    return input_hz > 0 ? fmin(input_hz, USUAL_RATE_HZ) : USUAL_RATE_HZ;
}

static size_t given_or(int64_t setting, size_t fallback)
{
    return setting > 0 ? (size_t)setting : fallback;
}

static enum cabc_status check_symbol(const struct cabc_ofdm_format *format,
                                     struct cabc_error *error)
{
    if (format->size % 16 != 0) {
        return CABC_FAIL(error, CABC_INVALID, "ofdm.size must be a multiple of 16, such as %zu",
                         format->size - format->size % 16);
    }
    if (format->prefix > format->size) {
        return CABC_FAIL(error, CABC_INVALID,
                         "a prefix repeats part of its symbol; set ofdm.prefix to %zu or less",
                         format->size);
    }
    if (format->pilots > format->used / 2) {
        return CABC_FAIL(error, CABC_INVALID,
                         "pilots may take half of the %zu used subcarriers; lower ofdm.pilots",
                         format->used);
    }
    return CABC_OK;
}

static enum cabc_status check_burst_fits(const struct cabc_ofdm_format *format, size_t spreading,
                                         struct cabc_error *error)
{
    const size_t chips = cabc_least_burst_chips(spreading);
    if (format->symbols >= chips) {
        return CABC_OK;
    }
    const size_t bits = (chips - OFDM_TRAINING_SYMBOLS) * format->data_carriers * format->alphabet;
    return CABC_FAIL(error, CABC_INVALID,
                     "a frame of %zu symbols is too short for a tag with spreading %zu; raise "
                     "ofdm.length to %zu or more, or lower ofdm.size",
                     format->symbols, spreading, bits / 8 - CABC_PAYLOAD_HEADER_BYTES);
}

void cabc_ofdm_set_length(struct cabc_ofdm_format *format, size_t frame_bytes)
{
    const size_t symbol_bits = format->data_carriers * format->alphabet;
    const size_t bits = 8 * (CABC_PAYLOAD_HEADER_BYTES + frame_bytes);
    const size_t filled = OFDM_TRAINING_SYMBOLS + (bits + symbol_bits - 1) / symbol_bits;
    format->frame_bytes = frame_bytes;
    format->symbols = CABC_MAX(filled, cabc_least_burst_chips(1));
}

enum cabc_status cabc_ofdm_plan(const struct cabc_config *config, struct cabc_ofdm_format *format,
                                struct cabc_error *error)
{
    const struct cabc_ofdm_config *ofdm = &config->ofdm;
    const size_t size = (size_t)ofdm->size;
    *format = (struct cabc_ofdm_format){
        .rate_hz = own_rate_hz(config),
        .size = size,
        .prefix = given_or(ofdm->prefix, size / 4),
        .used = 2 * (size * 13 / 32),
        .pilots = given_or(ofdm->pilots, size / 16),
        .alphabet = cabc_source_alphabet_at(ofdm->modulation),
    };
    if (check_symbol(format, error) != CABC_OK) {
        return CABC_INVALID;
    }
    format->period = size + format->prefix;
    format->data_carriers = format->used - format->pilots;
    const size_t usual_bytes = USUAL_DATA_SYMBOLS * format->data_carriers * format->alphabet / 8;
    cabc_ofdm_set_length(format,
                         given_or(ofdm->length, CABC_MIN(usual_bytes, CABC_OFDM_MAX_BYTES)));
    return check_burst_fits(format, (size_t)config->tag.spreading, error);
}

/* The pilots are spread evenly over the used subcarriers. */
static void assign_bins(const struct cabc_ofdm_layout *layout)
{
    const struct cabc_ofdm_format *format = &layout->format;
    const size_t half = format->used / 2;
    size_t pilot = 0;
    for (size_t i = 0; i < format->used; i++) {
        const size_t bin = i < half ? format->size - half + i : i - half + 1;
        layout->used[bin] = true;
        if (i == (2 * pilot + 1) * format->used / (2 * format->pilots)) {
            layout->pilot_bins[pilot++] = (uint16_t)bin;
        } else {
            layout->data_bins[i - pilot] = (uint16_t)bin;
        }
    }
}

/* Training and pilots are the whitening sequence itself, as QPSK. The training takes a point for
 * every bin, used or not, so the data of a frame of zeros does not look like it. */
static void draw_known_symbols(const struct cabc_ofdm_layout *layout)
{
    const struct cabc_ofdm_format *format = &layout->format;
    const size_t pilots = format->symbols * format->pilots;
    cabc_payload_whitening(pilots, layout->pilots);
    for (size_t i = 0; i < pilots; i++) {
        /* A detector then finds a pilot as it finds data. */
        const unsigned nearest = cabc_source_bits(format->alphabet, layout->pilots[i]);
        layout->pilots[i] = cabc_source_point(format->alphabet, nearest);
    }
    cabc_payload_whitening(OFDM_TRAINING_SYMBOLS * format->size, layout->training);
    for (size_t symbol = 0; symbol < OFDM_TRAINING_SYMBOLS; symbol++) {
        float complex *spectrum = layout->training + symbol * format->size;
        for (size_t bin = 0; bin < format->size; bin++) {
            spectrum[bin] *= layout->used[bin];
        }
        for (size_t pilot = 0; pilot < format->pilots; pilot++) {
            spectrum[layout->pilot_bins[pilot]] = layout->pilots[symbol * format->pilots + pilot];
        }
    }
}

void cabc_ofdm_layout_init(struct cabc_ofdm_layout *layout, const struct cabc_ofdm_format *format,
                           struct cabc_arena *arena)
{
    *layout = (struct cabc_ofdm_layout){
        .format = *format,
        .used = cabc_arena_alloc(arena, format->size, sizeof(bool)),
        .data_bins = cabc_arena_alloc(arena, format->data_carriers, sizeof(uint16_t)),
        .pilot_bins = cabc_arena_alloc(arena, format->pilots, sizeof(uint16_t)),
        .training =
            cabc_arena_alloc(arena, OFDM_TRAINING_SYMBOLS * format->size, sizeof(float complex)),
        .pilots = cabc_arena_alloc(arena, format->symbols * format->pilots, sizeof(float complex)),
    };
    if (!arena->failed) {
        assign_bins(layout);
        draw_known_symbols(layout);
    }
}

void cabc_ofdm_fill_spectrum(const struct cabc_ofdm_layout *layout, const float complex *points,
                             size_t symbol, float complex *spectrum)
{
    const struct cabc_ofdm_format *format = &layout->format;
    if (symbol < OFDM_TRAINING_SYMBOLS) {
        memcpy(spectrum, layout->training + symbol * format->size, format->size * sizeof *spectrum);
        return;
    }
    points += (symbol - OFDM_TRAINING_SYMBOLS) * format->data_carriers;
    for (size_t i = 0; i < format->data_carriers; i++) {
        spectrum[layout->data_bins[i]] = points[i];
    }
    for (size_t i = 0; i < format->pilots; i++) {
        spectrum[layout->pilot_bins[i]] = layout->pilots[symbol * format->pilots + i];
    }
}
