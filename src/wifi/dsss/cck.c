#include "wifi/dsss/cck.h"

#include "dsp/fft.h"

#include <string.h>

enum {
    SAMPLE_BINS = 16 * DSSS_SYMBOL_SAMPLES,
    CHIP_BINS = 16 * DSSS_SYMBOL_CHIPS,
    HALF_BAND = SAMPLE_BINS / 2,
    BLOCK_SYMBOLS = 16,
    BLOCK_CHIPS = BLOCK_SYMBOLS * DSSS_CCK_CHIPS,
    MARGIN_CHIPS = (CHIP_BINS - BLOCK_CHIPS) / 2,
    BLOCKS_PER_TIMING = 4,
    /* Garbled blocks in a row after which the packet is given up: longer than a colliding ACK. */
    MOST_GARBLED_BLOCKS = 8,
    /* The chip itself, and as many after it as one codeword can disturb of the next. */
    TARGET_TAPS = DSSS_CCK_CHIPS,
};

_Static_assert(DSSS_READ_AFTER - SAMPLE_BINS >= 0, "the last block reads past the packet");

static const double SAMPLES_PER_CHIP = (double)DSSS_SYMBOL_SAMPLES / DSSS_SYMBOL_CHIPS;

/* Under this gain the signal has gone. */
static const float LOST_GAIN = 0.05f;

/* The nearest codewords leave about half of what is not CCK. A block is garbled if they leave this
 * share, where the preamble promised so many times less. */
static const float GARBLED_SHARE = 0.25f;
static const float GARBLED_RATIO = 4;

/* The response is never known better than this, as a share of its power, so the equaliser must not
 * boost a notch as if there were no noise. */
static const float LEAST_DISTURBANCE = 3e-3f;

static const double LEAST_TIMING_VARIANCE = 0.01 * 0.01;

struct cabc_cck {
    _Alignas(64) float complex derivative[SAMPLE_BINS];
    /* For the packet in hand. */
    float complex forward[CABC_MAX_ANTENNAS][SAMPLE_BINS]; /* conjugated */
    float complex ramp[SAMPLE_BINS];
    float complex target[CHIP_BINS]; /* what is left of a chip's response; starts with 1 */
    float most_error;                /* in a chip of a block that is not garbled */
    struct cabc_cck_codebook book;
    struct cabc_fft *sample_fft;
    struct cabc_fft *chip_fft;
    struct cabc_arena arena;
};

static int frequency_of(size_t sample_bin)
{
    return sample_bin < HALF_BAND ? (int)sample_bin : (int)sample_bin - SAMPLE_BINS;
}

static size_t chip_bin_of(size_t sample_bin)
{
    return sample_bin < HALF_BAND ? sample_bin : sample_bin - (SAMPLE_BINS - CHIP_BINS);
}

struct cabc_cck *cabc_cck_create(struct cabc_error *error)
{
    struct cabc_arena arena = {0};
    struct cabc_cck *cck = cabc_arena_alloc(&arena, 1, sizeof *cck);
    if (cck == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    cck->arena = arena;
    cck->sample_fft = cabc_fft_create(SAMPLE_BINS, error);
    cck->chip_fft = cabc_fft_create(CHIP_BINS, error);
    if (cck->sample_fft == NULL || cck->chip_fft == NULL) {
        cabc_cck_destroy(cck);
        return NULL;
    }
    for (size_t bin = 0; bin < SAMPLE_BINS; bin++) {
        cck->derivative[bin] = cabc_complex(0, CABC_PI_F * (float)frequency_of(bin) / HALF_BAND);
    }
    return cck;
}

void cabc_cck_destroy(struct cabc_cck *cck)
{
    if (cck != NULL) {
        cabc_fft_destroy(cck->sample_fft);
        cabc_fft_destroy(cck->chip_fft);
        cabc_arena_free(&cck->arena);
    }
}

static void chip_spectrum(const struct cabc_cck *cck, const float complex response[DSSS_BINS],
                          float complex spectrum[SAMPLE_BINS])
{
    _Alignas(64) float complex padded[SAMPLE_BINS] = {0};
    memcpy(padded, response, DSSS_CHIP_AFTER * sizeof *padded);
    memcpy(padded + SAMPLE_BINS - DSSS_CHIP_BEFORE, response + DSSS_BINS - DSSS_CHIP_BEFORE,
           DSSS_CHIP_BEFORE * sizeof *padded);
    cabc_fft_forward(cck->sample_fft, padded, spectrum);
}

/* The prediction error filter for an autocorrelation, by the Levinson-Durbin recursion. Returns the
 * power that it leaves. */
static float whiten(const float complex *correlation, float complex filter[TARGET_TAPS])
{
    float power = crealf(correlation[0]);
    filter[0] = 1;
    for (size_t order = 1; order < TARGET_TAPS; order++) {
        float complex previous[TARGET_TAPS];
        float complex sum = 0;
        for (size_t i = 0; i < order; i++) {
            previous[i] = filter[i];
            sum += filter[i] * correlation[order - i];
        }
        const float complex reflection = -sum / power;
        for (size_t i = 1; i < order; i++) {
            filter[i] += reflection * conjf(previous[order - i]);
        }
        filter[order] = reflection;
        power *= 1 - cabc_power(reflection);
    }
    return power;
}

/* The linear MMSE equaliser leaves an error whose spectrum is 1 / (1 + SNR). The target is the
 * filter that whitens that error, and the forward filter is the two in a row. */
static void design_equaliser(struct cabc_cck *cck, const struct cabc_dsss_packet *packet)
{
    const struct cabc_kernels *kernels = packet->input.kernels;
    _Alignas(64) float complex error[CHIP_BINS];
    _Alignas(64) float complex spectrum[CHIP_BINS];
    float snr[CHIP_BINS] = {0};
    for (size_t m = 0; m < packet->antennas; m++) {
        const float weight =
            1 / ((float)SAMPLES_PER_CHIP * (packet->disturbance[m] + LEAST_DISTURBANCE));
        float complex *h = cck->forward[m];
        chip_spectrum(cck, packet->chip_response[m], h);
        for (size_t bin = 0; bin < SAMPLE_BINS; bin++) {
            snr[chip_bin_of(bin)] += weight * cabc_power(h[bin]);
        }
        kernels->scale(h, weight, SAMPLE_BINS, h);
    }
    for (size_t bin = 0; bin < CHIP_BINS; bin++) {
        error[bin] = 1 / ((1 + snr[bin]) * CHIP_BINS);
    }
    cabc_fft_inverse(cck->chip_fft, error, spectrum);
    const float error_power = whiten(spectrum, cck->target);
    const float target_power = crealf(kernels->dot(cck->target, cck->target, TARGET_TAPS));
    const float garbled = GARBLED_SHARE * target_power;
    cck->most_error = GARBLED_RATIO * error_power < garbled ? garbled : INFINITY;
    cck->book.expected_gain = CABC_MAX(1 - error_power / target_power, 0.1f);

    cabc_fft_forward(cck->chip_fft, cck->target, spectrum);
    kernels->multiply(spectrum, error, CHIP_BINS, spectrum);
    for (size_t m = 0; m < packet->antennas; m++) {
        for (size_t bin = 0; bin < SAMPLE_BINS; bin += HALF_BAND) {
            float complex *half = cck->forward[m] + bin;
            kernels->multiply_conj(half, spectrum + chip_bin_of(bin), HALF_BAND, half);
        }
    }
    kernels->ramp(0, -packet->sync.cfo_rad, SAMPLE_BINS, cck->ramp);
}

/* A symbol's chips from `first` to `end`, through the target. */
static void shape(const struct cabc_cck *cck, const struct cabc_kernels *kernels,
                  const float complex *chips, size_t first, size_t end,
                  float complex wave[2 * DSSS_CCK_CHIPS])
{
    float complex padded[3 * DSSS_CCK_CHIPS] = {0};
    memcpy(padded + DSSS_CCK_CHIPS, cck->target, TARGET_TAPS * sizeof *padded);
    memset(wave, 0, 2 * DSSS_CCK_CHIPS * sizeof *wave);
    for (size_t i = first; i < end; i++) {
        kernels->add_scaled(padded + DSSS_CCK_CHIPS - i, chips[i], 2 * DSSS_CCK_CHIPS, wave);
    }
}

/* Returns the energy over the codeword's own chips. */
static float write_half(const struct cabc_cck *cck, const struct cabc_kernels *kernels, size_t word,
                        size_t first_chip, struct cabc_cck_halves *halves)
{
    float complex chips[DSSS_CCK_CHIPS];
    float complex *wave = halves->wave[word];
    cabc_dsss_spread(CABC_DSSS_11_MBPS, (struct cabc_dsss_symbol){.codeword = (uint8_t)word},
                     chips);
    shape(cck, kernels, chips, first_chip, first_chip + DSSS_CCK_CHIPS / 2, wave);
    for (size_t i = 0; i < DSSS_CCK_CHIPS; i++) {
        halves->re[i][word] = crealf(wave[i]);
        halves->im[i][word] = cimagf(wave[i]);
    }
    return crealf(kernels->dot(wave, wave, DSSS_CCK_CHIPS));
}

static void write_codebook(struct cabc_cck *cck, const struct cabc_kernels *kernels,
                           enum cabc_dsss_rate rate)
{
    struct cabc_cck_codebook *book = &cck->book;
    float energy[DSSS_HALF_WORDS];
    float complex overlap[DSSS_HALF_WORDS];
    for (size_t half = 0; half < DSSS_HALF_WORDS; half++) {
        energy[half] = write_half(cck, kernels, half, 0, &book->early) +
                       write_half(cck, kernels, half, DSSS_CCK_CHIPS / 2, &book->late);
        overlap[half] = kernels->dot(book->early.wave[half], book->late.wave[half], DSSS_CCK_CHIPS);
    }
    for (size_t word = 0; word < DSSS_CODEWORDS; word++) {
        book->half_energy[word] = 1e30f;
    }
    for (unsigned bits = 0; bits < 1U << (cabc_dsss_symbol_bits(rate) - 2); bits++) {
        const unsigned word = cabc_dsss_codeword(rate, bits);
        const unsigned half = word % DSSS_HALF_WORDS;
        book->half_energy[word] =
            energy[half] / 2 +
            crealf(overlap[half] * cabc_dsss_quarter_turns[word / DSSS_HALF_WORDS]);
    }
}

/* The equalised spectrum of the block whose margin begins at `time`. */
static void equalise(const struct cabc_cck *cck, const struct cabc_dsss_packet *packet, double time,
                     float complex equalised[SAMPLE_BINS])
{
    const struct cabc_kernels *kernels = packet->input.kernels;
    _Alignas(64) float complex samples[SAMPLE_BINS];
    _Alignas(64) float complex spectrum[SAMPLE_BINS];
    const int64_t whole = lround(time);
    const float complex derotation = cabc_dsss_derotation(&packet->sync, whole);
    for (size_t m = 0; m < packet->antennas; m++) {
        cabc_dsss_read(&packet->input, &packet->sync, m, whole, SAMPLE_BINS, cck->ramp, derotation,
                       samples);
        cabc_fft_forward(cck->sample_fft, samples, spectrum);
        if (m == 0) {
            kernels->multiply_conj(spectrum, cck->forward[m], SAMPLE_BINS, equalised);
        } else {
            kernels->add_product(spectrum, cck->forward[m], 1, SAMPLE_BINS, equalised);
        }
    }
    cabc_delay_response(kernels, (double)whole - time, SAMPLE_BINS, spectrum);
    kernels->multiply(equalised, spectrum, SAMPLE_BINS, equalised);
}

static void sample_at_chips(const struct cabc_cck *cck, const struct cabc_kernels *kernels,
                            const float complex spectrum[SAMPLE_BINS],
                            float complex chips[CHIP_BINS])
{
    _Alignas(64) float complex folded[CHIP_BINS];
    memcpy(folded, spectrum, HALF_BAND * sizeof *folded);
    memset(folded + HALF_BAND, 0, (CHIP_BINS - HALF_BAND) * sizeof *folded);
    kernels->add_scaled(spectrum + HALF_BAND, 1, HALF_BAND, folded + chip_bin_of(HALF_BAND));
    cabc_fft_inverse(cck->chip_fft, folded, chips);
}

/* Chips that come late leave errors of minus the lateness times their slope. Where the band is
 * lopsided, part of that slope looks like a turn of the carrier, and is left out. */
static void measure_delay(const struct cabc_cck *cck, struct cabc_dsss_packet *packet,
                          float complex spectrum[SAMPLE_BINS], const float complex *chips,
                          const float complex *errors, float complex gain, double time)
{
    const struct cabc_kernels *kernels = packet->input.kernels;
    _Alignas(64) float complex block[CHIP_BINS];
    kernels->multiply(spectrum, cck->derivative, SAMPLE_BINS, spectrum);
    sample_at_chips(cck, kernels, spectrum, block);
    float complex *slope = block + MARGIN_CHIPS;
    const float energy = crealf(kernels->dot(chips, chips, BLOCK_CHIPS)) + CABC_TINY;
    kernels->add_scaled(chips, -kernels->dot(slope, chips, BLOCK_CHIPS) / energy, BLOCK_CHIPS,
                        slope);
    const float sharpness = crealf(kernels->dot(slope, slope, BLOCK_CHIPS));
    const float error_power = crealf(kernels->dot(errors, errors, BLOCK_CHIPS)) / BLOCK_CHIPS;
    const double lateness = -crealf(kernels->dot(errors, slope, BLOCK_CHIPS) * gain) / sharpness;
    const double variance = error_power * cabc_power(gain) / (2 * sharpness);
    if (fabs(lateness) < 1) {
        cabc_line_update(&packet->delay, time, cabc_dsss_delay_at(packet, time) + lateness,
                         variance + LEAST_TIMING_VARIANCE);
    }
}

/* Returns whether the block was garbled. */
static bool demodulate_block(const struct cabc_cck *cck, struct cabc_dsss_packet *packet,
                             struct cabc_cck_feedback *feedback, size_t first, size_t count)
{
    _Alignas(64) float complex spectrum[SAMPLE_BINS];
    _Alignas(64) float complex block[CHIP_BINS];
    const double begin = (double)(packet->chips - MARGIN_CHIPS) * SAMPLES_PER_CHIP;
    const double middle = begin + HALF_BAND;
    equalise(cck, packet, begin + cabc_dsss_delay_at(packet, middle), spectrum);
    sample_at_chips(cck, packet->input.kernels, spectrum, block);

    float complex errors[BLOCK_CHIPS];
    float complex gains[BLOCK_SYMBOLS];
    struct cabc_dsss_symbol *symbols = packet->symbols + cabc_dsss_head_symbols(&packet->sync.mode);
    packet->input.dsss->decide_cck(&cck->book, feedback, block + MARGIN_CHIPS, count,
                                   symbols + first, gains, errors);
    for (size_t i = 0; i < count; i++, packet->chips += DSSS_CCK_CHIPS) {
        float complex *sum = &packet->gain[packet->chips / DSSS_GAIN_CHIPS];
        *sum = packet->chips % DSSS_GAIN_CHIPS == 0 ? gains[i] : *sum + gains[i];
    }
    const size_t chips = count * DSSS_CCK_CHIPS;
    if (!(crealf(packet->input.kernels->dot(errors, errors, chips)) <
              cck->most_error * (float)chips &&
          cabc_magnitude(feedback->gain) > LOST_GAIN)) {
        return true;
    }
    for (size_t i = 0; i < count && packet->shown_count < DSSS_SHOWN_SYMBOLS; i++) {
        packet->shown[packet->shown_count++] = gains[i] * conjf(cabc_direction(feedback->gain)) *
                                               cabc_dsss_quarter_turns[symbols[first + i].phase];
    }
    if (count == BLOCK_SYMBOLS && first / BLOCK_SYMBOLS % BLOCKS_PER_TIMING == 0) {
        measure_delay(cck, packet, spectrum, block + MARGIN_CHIPS, errors, feedback->gain, middle);
    }
    return false;
}

void cabc_cck_demodulate(struct cabc_cck *cck, struct cabc_dsss_packet *packet, float complex gain)
{
    const struct cabc_dsss_mode *mode = &packet->sync.mode;
    design_equaliser(cck, packet);
    write_codebook(cck, packet->input.kernels, mode->rate);

    struct cabc_cck_feedback feedback = {
        .gain = gain, .smoothing = packet->smoothing * DSSS_CCK_CHIPS / DSSS_SYMBOL_CHIPS};
    float complex last_chips[DSSS_CCK_CHIPS];
    float complex wave[2 * DSSS_CCK_CHIPS];
    cabc_dsss_decided_chips(packet, (int64_t)packet->chips - DSSS_CCK_CHIPS, DSSS_CCK_CHIPS,
                            last_chips);
    shape(cck, packet->input.kernels, last_chips, 0, DSSS_CCK_CHIPS, wave);
    memcpy(feedback.tail, wave + DSSS_CCK_CHIPS, sizeof feedback.tail);

    const size_t symbols = 8 * mode->bytes / cabc_dsss_symbol_bits(mode->rate);
    size_t garbled = 0;
    for (size_t first = 0; first < symbols; first += BLOCK_SYMBOLS) {
        if (garbled == MOST_GARBLED_BLOCKS) {
            packet->chips -= garbled * BLOCK_CHIPS;
            return;
        }
        const size_t count = CABC_MIN(symbols - first, BLOCK_SYMBOLS);
        garbled = demodulate_block(cck, packet, &feedback, first, count) ? garbled + 1 : 0;
    }
}
