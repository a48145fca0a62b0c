#include "paper/carrier/demodulator.h"

#include "detect/detector.h"

#include <string.h>

/* The first pass's phase loop: critically damped, and fast enough for the offset that the preamble
 * leaves. With long chips it is held to what one update a chip can do. */
static const double LOOP_RAD_PER_SYMBOL = 0.01;
static const double LOOP_RAD_PER_CHIP = 0.4;

/* The phase is then smoothed this far to either side: beyond the tag's own moves, which it would
 * otherwise erase, and within an oscillator's wander. */
static const size_t SMOOTHING_SYMBOLS = 96;
static const size_t SMOOTHING_CHIPS = 8;

/* Each round gives the channels some steps, and then the phase one. A weak tag's direction emerges
 * from the noise within about ten steps. */
static const unsigned ROUNDS = 4;
static const unsigned STEPS_PER_ROUND = 3;

/* Fitting noise gains about one for each antenna, and this much more in under 1e-5 of packets. */
static const float LEAST_TAG_EVIDENCE = 12;

struct running_sums {
    double phase;
    double moment; /* phase times chip */
};

struct cabc_carrier_demodulator {
    struct cabc_arena arena;
    const struct cabc_carrier_format *format;
    struct cabc_detector *detector;
    struct cabc_carrier_chips chips;
    struct cabc_carrier_channels channels;
    const struct cabc_carrier_symbols *symbols;
    double *phase_rad;         /* [chips] what has been taken off the measurements */
    struct running_sums *sums; /* [chips + 1] */
    float complex *aligned[CABC_MAX_ANTENNAS]; /* [symbols] */
    float complex preamble[CARRIER_MAX_PREAMBLE];
    float complex *source;
    float complex *equalised;
    float *tag_llr;
};

struct cabc_carrier_demodulator *
cabc_carrier_demodulator_create(const struct cabc_carrier_format *format, size_t antennas,
                                size_t spreading)
{
    struct cabc_arena first = {0};
    struct cabc_carrier_demodulator *demodulator = cabc_arena_alloc(&first, 1, sizeof *demodulator);
    if (demodulator == NULL) {
        return NULL;
    }
    demodulator->arena = first;
    demodulator->format = format;
    demodulator->detector = cabc_detector_create(antennas, format->k, cabc_simd_best(), NULL);
    struct cabc_arena *arena = &demodulator->arena;
    demodulator->chips = (struct cabc_carrier_chips){
        .antennas = antennas,
        .k = format->k,
        .spreading = spreading,
        .measured = cabc_arena_alloc(arena, format->chips, sizeof *demodulator->chips.measured),
        .state = cabc_arena_alloc(arena, format->chips, sizeof(float)),
    };
    demodulator->phase_rad = cabc_arena_alloc(arena, format->chips, sizeof(double));
    demodulator->sums = cabc_arena_alloc(arena, format->chips + 1, sizeof(struct running_sums));
    demodulator->source = cabc_arena_alloc(arena, format->symbols, sizeof(float complex));
    demodulator->equalised = cabc_arena_alloc(arena, format->symbols, sizeof(float complex));
    demodulator->tag_llr = cabc_arena_alloc(arena, format->chips, sizeof(float));
    for (size_t m = 0; m < antennas; m++) {
        demodulator->aligned[m] = cabc_arena_alloc(arena, format->symbols, sizeof(float complex));
    }
    if (arena->failed || demodulator->detector == NULL) {
        cabc_carrier_demodulator_destroy(demodulator);
        return NULL;
    }
    for (size_t i = 0; i < CARRIER_MAX_PREAMBLE; i++) {
        demodulator->preamble[i] = cabc_carrier_preamble(i);
    }
    return demodulator;
}

void cabc_carrier_demodulator_destroy(struct cabc_carrier_demodulator *demodulator)
{
    if (demodulator != NULL) {
        cabc_detector_destroy(demodulator->detector);
        cabc_arena_free(&demodulator->arena);
    }
}

static void set_link(const struct cabc_carrier_demodulator *demodulator)
{
    const struct cabc_carrier_channels *channels = &demodulator->channels;
    const size_t k = demodulator->format->k;
    float complex h_direct[CABC_MAX_ANTENNAS][CABC_CARRIER_MAX_K];
    float complex h_tag[CABC_MAX_ANTENNAS][CABC_CARRIER_MAX_K];
    struct cabc_link link = {k, k, .noise_power = channels->noise_power, .source = CABC_QPSK,
                             .tag = CABC_TAG_BPSK};
    for (size_t m = 0; m < demodulator->chips.antennas; m++) {
        for (size_t i = 0; i < k; i++) {
            h_direct[m][i] = channels->h_direct[m];
            h_tag[m][i] = channels->h_tag[m];
        }
        link.h_direct[m] = h_direct[m];
        link.h_tag[m] = h_tag[m];
    }
    cabc_detector_set_link(demodulator->detector, &link);
}

/* Takes the chip's phase off its symbols; across the chip it changes by `rad_per_chip`. */
static struct cabc_block align(struct cabc_carrier_demodulator *demodulator, size_t chip,
                               double rad_per_chip)
{
    const size_t k = demodulator->format->k;
    const double step_rad = rad_per_chip / (double)k;
    const double first_rad = demodulator->phase_rad[chip] - step_rad * (double)(k - 1) / 2;
    const float complex first = cabc_phasor((float)-first_rad);
    const float complex step = cabc_phasor((float)-step_rad);
    struct cabc_block block = {0};
    for (size_t m = 0; m < demodulator->chips.antennas; m++) {
        float complex rotation = first;
        for (size_t i = 0; i < k; i++) {
            demodulator->aligned[m][chip * k + i] =
                demodulator->symbols->y[m][chip * k + i] * rotation;
            rotation *= step;
        }
        block.y[m] = demodulator->aligned[m] + chip * k;
    }
    return block;
}

static const float complex *known_or_decided(const struct cabc_carrier_demodulator *demodulator,
                                             size_t chip, const float complex *decided)
{
    const size_t first = chip * demodulator->format->k;
    return first < demodulator->format->preamble_symbols ? demodulator->preamble + first : decided;
}

/* Takes the source's symbols off the aligned chip. */
static void measure(struct cabc_carrier_demodulator *demodulator, size_t chip,
                    const float complex *source)
{
    struct cabc_carrier_chips *chips = &demodulator->chips;
    for (size_t m = 0; m < chips->antennas; m++) {
        float complex sum = 0;
        for (size_t i = 0; i < chips->k; i++) {
            sum += demodulator->aligned[m][chip * chips->k + i] * conjf(source[i]);
        }
        chips->measured[chip][m] = sum / (float)chips->k;
    }
}

/* Makes the first `count` chips the ones that the channels are fitted to. */
static void use_chips(struct cabc_carrier_demodulator *demodulator, size_t count)
{
    struct cabc_carrier_chips *chips = &demodulator->chips;
    double energy = 0;
    for (size_t m = 0; m < chips->antennas; m++) {
        for (size_t i = 0; i < count * chips->k; i++) {
            energy += cabc_power(demodulator->symbols->y[m][i]);
        }
    }
    chips->count = count;
    chips->power = energy / (double)(count * chips->k);
}

/* How far a chip's measurement is turned from the channel of that tag state. It is weighted by that
 * channel's power, as a state in which the two paths cancel says little. */
static double phase_error_rad(const struct cabc_carrier_demodulator *demodulator, size_t chip,
                              float state)
{
    const struct cabc_carrier_channels *channels = &demodulator->channels;
    float across = 0;
    float mean_power = CABC_TINY;
    for (size_t m = 0; m < demodulator->chips.antennas; m++) {
        const float complex h = channels->h_direct[m] + state * channels->h_tag[m];
        across += cimagf(conjf(h) * demodulator->chips.measured[chip][m]);
        mean_power += cabc_power(channels->h_direct[m]) + cabc_power(channels->h_tag[m]);
    }
    return fabsf(across) < mean_power ? across / mean_power : copysignf(1, across);
}

/* The value at `chip` of the least-squares line through `width` phases from `first`. */
static double line_at(const struct running_sums *sums, size_t first, size_t width, size_t chip)
{
    const double count = (double)width;
    const double middle = (double)first + (count - 1) / 2;
    const double sum = sums[first + width].phase - sums[first].phase;
    const double moment = sums[first + width].moment - sums[first].moment - middle * sum;
    return sum / count + ((double)chip - middle) * moment * 12 / (count * (count * count - 1));
}

static void smooth_phase(struct cabc_carrier_demodulator *demodulator)
{
    struct cabc_carrier_chips *chips = &demodulator->chips;
    struct running_sums *sums = demodulator->sums;
    cabc_carrier_expect_states(chips, &demodulator->channels);
    for (size_t chip = 0; chip < chips->count; chip++) {
        const double phase_rad =
            demodulator->phase_rad[chip] + phase_error_rad(demodulator, chip, chips->state[chip]);
        sums[chip + 1].phase = sums[chip].phase + phase_rad;
        sums[chip + 1].moment = sums[chip].moment + phase_rad * (double)chip;
    }
    const size_t reach = CABC_MAX(SMOOTHING_SYMBOLS / chips->k, SMOOTHING_CHIPS);
    const size_t width = CABC_MIN(2 * reach + 1, chips->count);
    for (size_t chip = 0; chip < chips->count; chip++) {
        const size_t first = CABC_MIN(chip - CABC_MIN(chip, reach), chips->count - width);
        const double phase_rad = line_at(sums, first, width, chip);
        const float complex rotation =
            cabc_phasor((float)(demodulator->phase_rad[chip] - phase_rad));
        for (size_t m = 0; m < chips->antennas; m++) {
            chips->measured[chip][m] *= rotation;
        }
        demodulator->phase_rad[chip] = phase_rad;
    }
}

/* Fits the channels and the phase to the chips in use, each in turn. */
static void estimate_channels(struct cabc_carrier_demodulator *demodulator, bool with_tag)
{
    cabc_carrier_train(&demodulator->chips, with_tag, &demodulator->channels);
    for (unsigned round = 0; round < ROUNDS; round++) {
        for (unsigned step = 0; step < STEPS_PER_ROUND; step++) {
            cabc_carrier_refine(&demodulator->chips, &demodulator->channels);
        }
        smooth_phase(demodulator);
    }
}

static void measure_preamble(struct cabc_carrier_demodulator *demodulator)
{
    use_chips(demodulator, demodulator->format->preamble_symbols / demodulator->format->k);
    for (size_t chip = 0; chip < demodulator->chips.count; chip++) {
        demodulator->phase_rad[chip] = 0;
        align(demodulator, chip, 0);
        measure(demodulator, chip, demodulator->preamble + chip * demodulator->format->k);
    }
}

/* Decides chip by chip. The phase error is taken against the tag state that fits best, since a
 * loop that ignored the tag would chase its steps. */
static void track_phase(struct cabc_carrier_demodulator *demodulator)
{
    const double natural_rad =
        fmin(LOOP_RAD_PER_SYMBOL * (double)demodulator->format->k, LOOP_RAD_PER_CHIP);
    double phase_rad = demodulator->phase_rad[0];
    double rad_per_chip = demodulator->phase_rad[1] - phase_rad;
    set_link(demodulator);
    for (size_t chip = 0; chip < demodulator->format->chips; chip++) {
        demodulator->phase_rad[chip] = phase_rad;
        const struct cabc_block block = align(demodulator, chip, rad_per_chip);
        const struct cabc_decision decision =
            cabc_detect(demodulator->detector, CABC_DETECTOR_ML, &block);
        measure(demodulator, chip, known_or_decided(demodulator, chip, decision.source));
        const float along = cabc_carrier_project(
            &demodulator->channels, demodulator->chips.antennas, demodulator->chips.measured[chip]);
        const double error_rad = phase_error_rad(demodulator, chip, copysignf(1, along));
        rad_per_chip += natural_rad * natural_rad * error_rad;
        phase_rad += rad_per_chip + 2 * natural_rad * error_rad;
    }
}

/* Decides and measures every chip anew, on the smoothed phase. */
static void detect_all(struct cabc_carrier_demodulator *demodulator, enum cabc_detector_kind kind)
{
    const size_t k = demodulator->format->k;
    const double *phase_rad = demodulator->phase_rad;
    set_link(demodulator);
    for (size_t chip = 0; chip < demodulator->format->chips; chip++) {
        const size_t later = CABC_MAX(chip, 1);
        const struct cabc_block block =
            align(demodulator, chip, phase_rad[later] - phase_rad[later - 1]);
        const struct cabc_decision decision = cabc_detect(demodulator->detector, kind, &block);
        measure(demodulator, chip, known_or_decided(demodulator, chip, decision.source));
        memcpy(demodulator->source + chip * k, decision.source, k * sizeof(float complex));
        memcpy(demodulator->equalised + chip * k, decision.equalised, k * sizeof(float complex));
        demodulator->tag_llr[chip] = decision.tag_llr[0];
    }
}

struct cabc_carrier_packet cabc_carrier_demodulate(struct cabc_carrier_demodulator *demodulator,
                                                   enum cabc_detector_kind kind,
                                                   const struct cabc_carrier_symbols *symbols)
{
    const struct cabc_carrier_format *format = demodulator->format;
    struct cabc_carrier_channels *channels = &demodulator->channels;
    const bool with_tag = kind != CABC_DETECTOR_DIRECT;
    demodulator->symbols = symbols;
    measure_preamble(demodulator);
    estimate_channels(demodulator, with_tag);
    track_phase(demodulator);
    use_chips(demodulator, format->chips);
    smooth_phase(demodulator);
    estimate_channels(demodulator, with_tag);
    detect_all(demodulator, CABC_DETECTOR_ML);
    estimate_channels(demodulator, with_tag);

    const bool has_tag =
        channels->tag_evidence > LEAST_TAG_EVIDENCE + 2 * demodulator->chips.antennas;
    if (!has_tag) {
        cabc_carrier_train(&demodulator->chips, false, channels);
    } else if (channels->upright_llr < 0) {
        channels->upright_llr = -channels->upright_llr;
        for (size_t m = 0; m < demodulator->chips.antennas; m++) {
            channels->h_tag[m] = -channels->h_tag[m];
        }
    }
    detect_all(demodulator, has_tag ? kind : CABC_DETECTOR_DIRECT);
    struct cabc_carrier_packet packet = {
        .channels = *channels,
        .has_tag = has_tag,
        .cfo_rad = (demodulator->phase_rad[format->chips - 1] - demodulator->phase_rad[0]) /
                   (double)(format->symbols - format->k),
        .source = demodulator->source,
        .equalised = demodulator->equalised,
        .tag_llr = demodulator->tag_llr,
    };
    for (size_t m = 0; m < demodulator->chips.antennas; m++) {
        packet.aligned[m] = demodulator->aligned[m];
    }
    return packet;
}
