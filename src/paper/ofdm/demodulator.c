#include "paper/ofdm/demodulator.h"

#include "base/fcs.h"
#include "waveform/payload.h"

#include <float.h>
#include <string.h>

/* Passes of decisions and estimates go on while each takes this share off the noise. */
static const float WORTHWHILE_GAIN = 0.002f;
static const unsigned MOST_PASSES = 6;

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
    cabc_ofdm_pilot_tracker_init(&demodulator->pilots, layout, antennas, arena);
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

/* Divides the first `count` symbols by what the source sent, as far as that is decided. */
static void measure(const struct cabc_ofdm_demodulator *demodulator, size_t count)
{
    const struct cabc_ofdm_channels *channels = &demodulator->channels;
    const size_t size = channels->format->size;
    float complex *known = demodulator->known;
    for (size_t symbol = 0; symbol < count; symbol++) {
        cabc_ofdm_fill_spectrum(demodulator->layout, demodulator->points, symbol, known);
        for (size_t bin = 0; channels->format->alphabet > CABC_QPSK && bin < size; bin++) {
            known[bin] /= cabc_power(known[bin]) + CABC_TINY;
        }
        for (size_t first = 0; first < channels->values; first += size) {
            channels->kernels->multiply_conj(spectra_of(demodulator, symbol) + first, known, size,
                                             cabc_ofdm_measured(channels, symbol) + first);
        }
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

static void keep_data(struct cabc_ofdm_demodulator *demodulator, size_t symbol,
                      const struct cabc_decision *decision)
{
    const size_t carriers = demodulator->layout->format.data_carriers;
    const size_t first = (symbol - OFDM_TRAINING_SYMBOLS) * carriers;
    const uint16_t *bins = demodulator->layout->data_bins;
    const float complex *source = decision->source;
    float complex *points = demodulator->points + first;
#pragma GCC unroll 4
    for (size_t i = 0; i < carriers; i++) {
        memcpy(&points[i], &source[bins[i]], sizeof *points); /* one move, where = makes two */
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
        keep_data(demodulator, symbol, &decision);
    }
    cabc_payload_unmap(demodulator->points, format->alphabet, format->frame_bytes,
                       demodulator->frame);
    demodulator->fcs_ok = cabc_fcs_ok(demodulator->frame, format->frame_bytes);
}

/* Takes off the phase and drift that the pilots missed, which all subcarriers now show. It is
 * measured against the tag's expected state, or it would erase the tag's steps. */
static void follow_phase(struct cabc_ofdm_demodulator *demodulator)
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
    cabc_gain_track(&demodulator->pilots.gain_tracker, FLT_MAX, symbols, demodulator->gain);
    const double spread_rad = cabc_ofdm_spread_left_rad(channels);
    cabc_ofdm_derotate(&demodulator->pilots, demodulator->gain, spread_rad, demodulator->spectra);
    demodulator->turn.spread_rad += spread_rad;
}

/* The mean size of a chip's log odds. */
static float mean_llr(const struct cabc_ofdm_channels *channels)
{
    return 4 * cabc_ofdm_energy(channels, channels->h_tag) / channels->noise_power;
}

/* Whether every chip is at least half as sure as the mean, which a wandering phase would spoil. */
static bool chips_are_even(const struct cabc_ofdm_channels *channels, const float *llr)
{
    const float least = mean_llr(channels) / 2;
    bool even = true;
    for (size_t symbol = 0; symbol < channels->format->symbols; symbol++) {
        even &= fabsf(llr[symbol]) >= least;
    }
    return even;
}

/* The first decisions, on channels from the training alone. */
static void decide_from_training(struct cabc_ofdm_demodulator *demodulator, bool with_tag)
{
    measure(demodulator, OFDM_TRAINING_SYMBOLS);
    cabc_ofdm_train(&demodulator->channels, with_tag);
    for (size_t symbol = 0; symbol < OFDM_TRAINING_SYMBOLS; symbol++) {
        const float state = symbol < CABC_TAG_LEAD_CHIPS ? 1 : -1;
        demodulator->tag_llr[symbol] = state * mean_llr(&demodulator->channels);
    }
    decide(demodulator, CABC_DETECTOR_ML);
}

/* Estimates the channels from the decisions, and decides again for as long as that helps. */
static void refine(struct cabc_ofdm_demodulator *demodulator, enum cabc_detector_kind kind)
{
    const bool with_tag = kind != CABC_DETECTOR_DIRECT;
    struct cabc_ofdm_channels *channels = &demodulator->channels;
    for (unsigned pass = 1;; pass++) {
        const float noise_before = channels->noise_power;
        measure(demodulator, channels->format->symbols);
        cabc_ofdm_estimate(channels, demodulator->tag_llr, with_tag);
        const bool gained =
            pass == 1 || channels->noise_power < (1 - WORTHWHILE_GAIN) * noise_before;
        /* The default receiver leaves the chips to the tag reader. */
        const bool tag_is_sure =
            kind == CABC_DETECTOR_AUTO || chips_are_even(channels, channels->llr);
        if (!gained || pass == MOST_PASSES || (demodulator->fcs_ok && tag_is_sure)) {
            return;
        }
        follow_phase(demodulator);
        decide(demodulator, CABC_DETECTOR_ML);
    }
}

void cabc_ofdm_demodulate(struct cabc_ofdm_demodulator *demodulator, enum cabc_detector_kind kind,
                          float delay_samples)
{
    struct cabc_ofdm_channels *channels = &demodulator->channels;
    const bool with_tag = kind != CABC_DETECTOR_DIRECT;
    demodulator->turn = cabc_ofdm_correct_phase(&demodulator->pilots, demodulator->spectra);
    cabc_smoother_centre(&channels->smoother, delay_samples);
    decide_from_training(demodulator, with_tag);
    refine(demodulator, kind);
    demodulator->has_tag = cabc_ofdm_decide_tag_present(channels);

    if (kind != CABC_DETECTOR_AUTO || !demodulator->fcs_ok) {
        decide(demodulator, demodulator->has_tag ? kind : CABC_DETECTOR_DIRECT);
    }
    memcpy(demodulator->tag_llr, channels->llr, OFDM_TRAINING_SYMBOLS * sizeof *channels->llr);
}
