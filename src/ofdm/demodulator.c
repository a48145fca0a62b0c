#include "ofdm/demodulator.h"

#include "base/fcs.h"
#include "waveform/payload.h"

#include <float.h>
#include <string.h>

/* A further pass of decisions and estimates gains under 0.1 dB. */
static const unsigned MOST_PASSES = 3;

/* A tag whose chips have this mean log odds has nothing to gain from another pass. */
static const float CLEAR_LLR = 40;

bool cabc_ofdm_demodulator_init(struct cabc_ofdm_demodulator *demodulator,
                                const struct cabc_ofdm_layout *layout, size_t antennas,
                                size_t spreading, struct cabc_arena *arena)
{
    const struct cabc_ofdm_format *format = &layout->format;
    *demodulator = (struct cabc_ofdm_demodulator){
        .layout = layout,
        .detector = cabc_detector_create(antennas, format->size, cabc_simd_best(), NULL),
        .spectra = cabc_arena_alloc(arena, format->symbols * antennas * format->size,
                                    sizeof(float complex)),
        .known = cabc_arena_alloc(arena, format->size, sizeof(float complex)),
        .points = cabc_arena_alloc(arena, cabc_ofdm_data_points(format), sizeof(float complex)),
        .gain = cabc_arena_alloc(arena, format->symbols, sizeof(float complex)),
        .frame = cabc_arena_alloc(arena, format->frame_bytes, sizeof(uint8_t)),
        .tag_llr = cabc_arena_alloc(arena, format->symbols, sizeof(float)),
    };
    const unsigned points = 1U << format->alphabet;
    for (unsigned bits = 0; bits < points; bits++) {
        demodulator->enhancement +=
            1 / (points * cabc_power(cabc_source_point(format->alphabet, bits)));
    }
    cabc_gain_tracker_init(&demodulator->gain_tracker, format->symbols, arena);
    cabc_ofdm_channels_init(&demodulator->channels, layout, antennas, spreading, arena);
    return !arena->failed && demodulator->detector != NULL;
}

void cabc_ofdm_demodulator_release(struct cabc_ofdm_demodulator *demodulator)
{
    cabc_detector_destroy(demodulator->detector);
}

static float complex *spectra_of(const struct cabc_ofdm_demodulator *demodulator, size_t symbol)
{
    return demodulator->spectra + symbol * demodulator->channels.values;
}

/* Divides a symbol's spectra by `known`, which is zero on the unused subcarriers. */
static void measure(const struct cabc_ofdm_demodulator *demodulator, size_t symbol)
{
    const struct cabc_ofdm_channels *channels = &demodulator->channels;
    const size_t size = channels->format->size;
    float complex *known = demodulator->known;
    for (size_t bin = 0; channels->format->alphabet > CABC_QPSK && bin < size; bin++) {
        known[bin] /= cabc_power(known[bin]) + CABC_TINY;
    }
    for (size_t first = 0; first < channels->values; first += size) {
        channels->kernels->multiply_conj(spectra_of(demodulator, symbol) + first, known, size,
                                         cabc_ofdm_measured(channels, symbol) + first);
    }
}

static void measure_training(const struct cabc_ofdm_demodulator *demodulator)
{
    const size_t size = demodulator->layout->format.size;
    for (size_t symbol = 0; symbol < OFDM_TRAINING_SYMBOLS; symbol++) {
        memcpy(demodulator->known, demodulator->layout->training + symbol * size,
               size * sizeof(float complex));
        measure(demodulator, symbol);
    }
}

static void set_link(const struct cabc_ofdm_demodulator *demodulator)
{
    const struct cabc_ofdm_channels *channels = &demodulator->channels;
    const size_t size = channels->format->size;
    struct cabc_link link = {size, size, .noise_power = cabc_ofdm_noise_power(demodulator),
                             .source = channels->format->alphabet, .tag = CABC_TAG_BPSK};
    for (size_t m = 0; m < channels->antennas; m++) {
        link.h_direct[m] = channels->h_direct + m * size;
        link.h_tag[m] = channels->h_tag + m * size;
    }
    cabc_detector_set_link(demodulator->detector, &link);
}

/* Keeps a symbol's data, and makes `known` of them and its pilots. */
static void take_decision(struct cabc_ofdm_demodulator *demodulator, size_t symbol,
                          const struct cabc_decision *decision)
{
    const struct cabc_ofdm_layout *layout = demodulator->layout;
    const size_t carriers = layout->format.data_carriers;
    const size_t pilots = layout->format.pilots;
    const size_t first = (symbol - OFDM_TRAINING_SYMBOLS) * carriers;
    const uint16_t *bins = layout->data_bins;
    const float complex *source = decision->source;
    float complex *points = demodulator->points + first;
    float complex *known = demodulator->known;
    for (size_t i = 0; i < carriers; i++) {
        memcpy(&points[i], &source[bins[i]], sizeof *points); /* one move, where = makes two */
    }
    const size_t side_bytes = layout->format.used / 2 * sizeof *known;
    const size_t lower_side = layout->format.size - layout->format.used / 2;
    memcpy(known + 1, source + 1, side_bytes);
    memcpy(known + lower_side, source + lower_side, side_bytes);
    for (size_t i = 0; i < pilots; i++) {
        known[layout->pilot_bins[i]] = layout->pilots[symbol * pilots + i];
    }
    for (size_t i = 0; i < carriers && first + i < OFDM_SHOWN_POINTS; i++) {
        demodulator->equalised[first + i] = decision->equalised[bins[i]];
    }
    demodulator->tag_llr[symbol] = decision->tag_llr[0];
}

static void decide(struct cabc_ofdm_demodulator *demodulator, enum cabc_detector_kind kind)
{
    const struct cabc_ofdm_format *format = &demodulator->layout->format;
    struct cabc_block block = {0};
    set_link(demodulator);
    for (size_t symbol = OFDM_TRAINING_SYMBOLS; symbol < format->symbols; symbol++) {
        for (size_t m = 0; m < demodulator->channels.antennas; m++) {
            block.y[m] = spectra_of(demodulator, symbol) + m * format->size;
        }
        const struct cabc_decision decision = cabc_detect(demodulator->detector, kind, &block);
        take_decision(demodulator, symbol, &decision);
        measure(demodulator, symbol);
    }
    cabc_payload_unmap(demodulator->points, format->alphabet, format->frame_bytes,
                       demodulator->frame);
    demodulator->fcs_ok = cabc_fcs_ok(demodulator->frame, format->frame_bytes);
}

/* Takes off the phase that the pilots missed, which all subcarriers now show. It is measured
 * against the tag's expected state, or it would erase the tag's steps. */
static void follow_phase(const struct cabc_ofdm_demodulator *demodulator)
{
    const struct cabc_ofdm_channels *channels = &demodulator->channels;
    const struct cabc_kernels *kernels = channels->kernels;
    const size_t symbols = channels->format->symbols;
    for (size_t symbol = 0; symbol < symbols; symbol++) {
        const float complex *measured = cabc_ofdm_measured(channels, symbol);
        demodulator->gain[symbol] =
            kernels->dot(measured, channels->h_direct, channels->values) +
            channels->state[symbol] * kernels->dot(measured, channels->h_tag, channels->values);
        demodulator->gain[symbol] = cabc_direction(demodulator->gain[symbol]);
    }
    cabc_gain_track(&demodulator->gain_tracker, FLT_MAX, symbols, demodulator->gain);
    for (size_t symbol = 0; symbol < symbols; symbol++) {
        float complex *spectra = spectra_of(demodulator, symbol);
        kernels->scale(spectra, conjf(cabc_direction(demodulator->gain[symbol])), channels->values,
                       spectra);
    }
    measure_training(demodulator);
}

static bool tag_needs_care(const struct cabc_ofdm_channels *channels)
{
    return channels->tag_terms > 0 &&
           4 * cabc_ofdm_energy(channels, channels->h_tag) < CLEAR_LLR * channels->noise_power;
}

static void estimate(struct cabc_ofdm_demodulator *demodulator, bool with_tag)
{
    struct cabc_ofdm_channels *channels = &demodulator->channels;
    measure_training(demodulator);
    cabc_ofdm_train(channels, with_tag);
    for (unsigned pass = 1;; pass++) {
        decide(demodulator, CABC_DETECTOR_ML);
        cabc_ofdm_learn(channels, with_tag);
        if (pass == MOST_PASSES ||
            (demodulator->fcs_ok && (pass > 1 || !tag_needs_care(channels)))) {
            return;
        }
        follow_phase(demodulator);
    }
}

void cabc_ofdm_demodulate(struct cabc_ofdm_demodulator *demodulator, enum cabc_detector_kind kind,
                          float delay_samples)
{
    struct cabc_ofdm_channels *channels = &demodulator->channels;
    cabc_smoother_centre(&channels->smoother, delay_samples);
    estimate(demodulator, kind != CABC_DETECTOR_DIRECT);
    demodulator->has_tag = cabc_ofdm_settle_tag(channels);

    /* Where the source's symbols are known, no detector reads the tag better than they do. */
    size_t known_symbols = channels->format->symbols;
    if (kind != CABC_DETECTOR_AUTO || !demodulator->fcs_ok) {
        decide(demodulator, demodulator->has_tag ? kind : CABC_DETECTOR_DIRECT);
        known_symbols = OFDM_TRAINING_SYMBOLS;
    }
    memcpy(demodulator->tag_llr, channels->llr, known_symbols * sizeof *channels->llr);
}
