#include "wifi/dsss/cck.h"

#include "dsp/fft.h"

#include <string.h>

enum {
    HALF_BAND = CCK_SAMPLE_BINS / 2,
    BLOCK_SYMBOLS = 16,
    BLOCK_CHIPS = BLOCK_SYMBOLS * DSSS_CCK_CHIPS,
    MARGIN_CHIPS = (CCK_CHIP_BINS - BLOCK_CHIPS) / 2,
    BLOCKS_PER_TIMING = 4,
    /* A chip's response is taken to lie within these samples of its start on the strongest path. */
    RESPONSE_BEFORE = 10,
    RESPONSE_AFTER = 18,
    /* The chip itself, and as many after it as one codeword can disturb of the next. */
    TARGET_TAPS = DSSS_CCK_CHIPS,
};

static const double SAMPLES_PER_CHIP = (double)DSSS_SYMBOL_SAMPLES / DSSS_SYMBOL_CHIPS;

/* The carrier is followed over about as long as for Barker symbols. */
static const float SMOOTHING = 1.0f / 16;

/* Under this gain the signal has gone. */
static const float LOST_GAIN = 0.05f;

/* The response is never known better than this, as a share of its power, so the equaliser must not
 * boost a notch as if there were no noise. */
static const float LEAST_DISTURBANCE = 3e-3f;

static const double LEAST_TIMING_VARIANCE = 0.01 * 0.01;

struct cabc_cck {
    _Alignas(64) float complex barker_inverse[CCK_SAMPLE_BINS];
    float complex derivative[CCK_SAMPLE_BINS];
    /* For the packet in hand. */
    float complex forward[CABC_MAX_ANTENNAS][CCK_SAMPLE_BINS]; /* conjugated */
    float complex ramp[CCK_SAMPLE_BINS];
    float complex target[CCK_CHIP_BINS]; /* what is left of a chip's response; starts with 1 */
    struct cabc_cck_codebook book;
    struct cabc_fft *sample_fft;
    struct cabc_fft *chip_fft;
    struct cabc_arena arena;
};

static int frequency_of(size_t sample_bin)
{
    return sample_bin < HALF_BAND ? (int)sample_bin : (int)sample_bin - CCK_SAMPLE_BINS;
}

static size_t chip_bin_of(size_t sample_bin)
{
    return sample_bin < HALF_BAND ? sample_bin : sample_bin - (CCK_SAMPLE_BINS - CCK_CHIP_BINS);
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
    cck->sample_fft = cabc_fft_create(CCK_SAMPLE_BINS, error);
    cck->chip_fft = cabc_fft_create(CCK_CHIP_BINS, error);
    if (cck->sample_fft == NULL || cck->chip_fft == NULL) {
        cabc_cck_destroy(cck);
        return NULL;
    }
    _Alignas(64) float complex code[CCK_CHIP_BINS] = {0};
    _Alignas(64) float complex spectrum[CCK_CHIP_BINS];
    cabc_dsss_spread(CABC_DSSS_1_MBPS, (struct cabc_dsss_symbol){0}, code);
    cabc_fft_forward(cck->chip_fft, code, spectrum);
    for (size_t bin = 0; bin < CCK_SAMPLE_BINS; bin++) {
        /* The Barker code's spectrum is nowhere under 1. */
        cck->barker_inverse[bin] = 1 / (spectrum[chip_bin_of(bin)] * CCK_SAMPLE_BINS);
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

void cabc_cck_chip_spectrum(const struct cabc_cck *cck, const struct cabc_dsss_packet *packet,
                            size_t antenna, float complex h[CCK_SAMPLE_BINS])
{
    _Alignas(64) float complex response[CCK_SAMPLE_BINS] = {0};
    for (size_t i = 0; i < DSSS_RESPONSE_SAMPLES; i++) {
        response[(CCK_SAMPLE_BINS + i - DSSS_RESPONSE_LEAD) % CCK_SAMPLE_BINS] =
            packet->response[antenna][i];
    }
    cabc_fft_forward(cck->sample_fft, response, h);
    packet->input.kernels->multiply(h, cck->barker_inverse, CCK_SAMPLE_BINS, h);
    cabc_fft_inverse(cck->sample_fft, h, response);
    memset(response + RESPONSE_AFTER, 0,
           (CCK_SAMPLE_BINS - RESPONSE_AFTER - RESPONSE_BEFORE) * sizeof *response);
    cabc_fft_forward(cck->sample_fft, response, h);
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
    _Alignas(64) float complex error[CCK_CHIP_BINS];
    _Alignas(64) float complex spectrum[CCK_CHIP_BINS];
    float snr[CCK_CHIP_BINS] = {0};
    for (size_t m = 0; m < packet->antennas; m++) {
        const float weight =
            1 / ((float)SAMPLES_PER_CHIP * (packet->disturbance[m] + LEAST_DISTURBANCE));
        float complex *h = cck->forward[m];
        cabc_cck_chip_spectrum(cck, packet, m, h);
        for (size_t bin = 0; bin < CCK_SAMPLE_BINS; bin++) {
            snr[chip_bin_of(bin)] += weight * cabc_power(h[bin]);
        }
        kernels->scale(h, weight, CCK_SAMPLE_BINS, h);
    }
    for (size_t bin = 0; bin < CCK_CHIP_BINS; bin++) {
        error[bin] = 1 / ((1 + snr[bin]) * CCK_CHIP_BINS);
    }
    cabc_fft_inverse(cck->chip_fft, error, spectrum);
    const float error_power = whiten(spectrum, cck->target);
    const float target_power = crealf(kernels->dot(cck->target, cck->target, TARGET_TAPS));
    cck->book.expected_gain = CABC_MAX(1 - error_power / target_power, 0.1f);

    cabc_fft_forward(cck->chip_fft, cck->target, spectrum);
    kernels->multiply(spectrum, error, CCK_CHIP_BINS, spectrum);
    for (size_t m = 0; m < packet->antennas; m++) {
        for (size_t bin = 0; bin < CCK_SAMPLE_BINS; bin += HALF_BAND) {
            float complex *half = cck->forward[m] + bin;
            kernels->multiply_conj(half, spectrum + chip_bin_of(bin), HALF_BAND, half);
        }
    }
    kernels->ramp(0, -packet->sync.cfo_rad, CCK_SAMPLE_BINS, cck->ramp);
}

/* Eight chips through the target. */
static void shape(const struct cabc_cck *cck, const struct cabc_kernels *kernels,
                  const float complex *chips, float complex wave[2 * DSSS_CCK_CHIPS])
{
    float complex padded[3 * DSSS_CCK_CHIPS] = {0};
    memcpy(padded + DSSS_CCK_CHIPS, cck->target, TARGET_TAPS * sizeof *padded);
    memset(wave, 0, 2 * DSSS_CCK_CHIPS * sizeof *wave);
    for (size_t i = 0; i < DSSS_CCK_CHIPS; i++) {
        kernels->add_scaled(padded + DSSS_CCK_CHIPS - i, chips[i], 2 * DSSS_CCK_CHIPS, wave);
    }
}

static void write_codebook(struct cabc_cck *cck, const struct cabc_kernels *kernels,
                           enum cabc_dsss_rate rate)
{
    /* The four codewords of 5.5 Mb/s are repeated to fill a vector. */
    struct cabc_cck_codebook *book = &cck->book;
    book->count = rate == CABC_DSSS_11_MBPS ? DSSS_CODEWORDS : DSSS_CODEWORD_STEP;
    for (unsigned k = 0; k < book->count; k++) {
        float complex chips[DSSS_CCK_CHIPS];
        book->codeword[k] = (uint8_t)cabc_dsss_codeword(rate, k);
        cabc_dsss_spread(rate, (struct cabc_dsss_symbol){.codeword = book->codeword[k]}, chips);
        shape(cck, kernels, chips, book->wave[k]);
        book->half_energy[k] = 0;
        for (size_t i = 0; i < DSSS_CCK_CHIPS; i++) {
            book->re[i][k] = crealf(book->wave[k][i]);
            book->im[i][k] = cimagf(book->wave[k][i]);
            book->half_energy[k] += cabc_power(book->wave[k][i]) / 2;
        }
    }
}

/* The equalised spectrum of the block whose margin begins at `time`. */
static void equalise(const struct cabc_cck *cck, const struct cabc_dsss_packet *packet, double time,
                     float complex equalised[CCK_SAMPLE_BINS])
{
    const struct cabc_kernels *kernels = packet->input.kernels;
    _Alignas(64) float complex samples[CCK_SAMPLE_BINS];
    _Alignas(64) float complex spectrum[CCK_SAMPLE_BINS];
    const int64_t whole = lround(time);
    const float complex derotation = cabc_dsss_derotation(&packet->sync, whole);
    for (size_t m = 0; m < packet->antennas; m++) {
        cabc_dsss_read(&packet->input, &packet->sync, m, whole, CCK_SAMPLE_BINS, cck->ramp,
                       derotation, samples);
        cabc_fft_forward(cck->sample_fft, samples, spectrum);
        if (m == 0) {
            kernels->multiply_conj(spectrum, cck->forward[m], CCK_SAMPLE_BINS, equalised);
        } else {
            kernels->add_product(spectrum, cck->forward[m], 1, CCK_SAMPLE_BINS, equalised);
        }
    }
    cabc_delay_response(kernels, (double)whole - time, CCK_SAMPLE_BINS, spectrum);
    kernels->multiply(equalised, spectrum, CCK_SAMPLE_BINS, equalised);
}

static void sample_at_chips(const struct cabc_cck *cck, const struct cabc_kernels *kernels,
                            const float complex spectrum[CCK_SAMPLE_BINS],
                            float complex chips[CCK_CHIP_BINS])
{
    _Alignas(64) float complex folded[CCK_CHIP_BINS];
    memcpy(folded, spectrum, HALF_BAND * sizeof *folded);
    memset(folded + HALF_BAND, 0, (CCK_CHIP_BINS - HALF_BAND) * sizeof *folded);
    kernels->add_scaled(spectrum + HALF_BAND, 1, HALF_BAND, folded + chip_bin_of(HALF_BAND));
    cabc_fft_inverse(cck->chip_fft, folded, chips);
}

/* Chips that come late leave errors of minus the lateness times their slope. */
static void measure_delay(const struct cabc_cck *cck, struct cabc_dsss_packet *packet,
                          float complex spectrum[CCK_SAMPLE_BINS], const float complex *errors,
                          float complex gain, double time)
{
    const struct cabc_kernels *kernels = packet->input.kernels;
    _Alignas(64) float complex block[CCK_CHIP_BINS];
    kernels->multiply(spectrum, cck->derivative, CCK_SAMPLE_BINS, spectrum);
    sample_at_chips(cck, kernels, spectrum, block);
    const float complex *slope = block + MARGIN_CHIPS;
    const float sharpness = crealf(kernels->dot(slope, slope, BLOCK_CHIPS));
    const float error_power = crealf(kernels->dot(errors, errors, BLOCK_CHIPS)) / BLOCK_CHIPS;
    const double lateness = -crealf(kernels->dot(errors, slope, BLOCK_CHIPS) * gain) / sharpness;
    const double variance = error_power * cabc_power(gain) / (2 * sharpness);
    if (fabs(lateness) < 1) {
        cabc_line_update(&packet->delay, time, cabc_dsss_delay_at(packet, time) + lateness,
                         variance + LEAST_TIMING_VARIANCE);
    }
}

static void demodulate_block(const struct cabc_cck *cck, struct cabc_dsss_packet *packet,
                             struct cabc_cck_feedback *feedback, size_t first, size_t count)
{
    _Alignas(64) float complex spectrum[CCK_SAMPLE_BINS];
    _Alignas(64) float complex block[CCK_CHIP_BINS];
    const double begin = (double)(packet->chips - MARGIN_CHIPS) * SAMPLES_PER_CHIP;
    const double middle = begin + HALF_BAND;
    equalise(cck, packet, begin + cabc_dsss_delay_at(packet, middle), spectrum);
    sample_at_chips(cck, packet->input.kernels, spectrum, block);

    float complex gains[BLOCK_SYMBOLS];
    struct cabc_dsss_symbol *symbols = packet->symbols + cabc_dsss_head_symbols(&packet->sync.mode);
    packet->input.dsss->decide_cck(&cck->book, feedback, block + MARGIN_CHIPS, count,
                                   symbols + first, gains);
    for (size_t i = 0; i < count; i++, packet->chips += DSSS_CCK_CHIPS) {
        float complex *sum = &packet->gain[packet->chips / DSSS_GAIN_CHIPS];
        *sum = packet->chips % DSSS_GAIN_CHIPS == 0 ? gains[i] : *sum + gains[i];
    }
    for (size_t i = 0; i < count && packet->shown_count < DSSS_SHOWN_SYMBOLS; i++) {
        packet->shown[packet->shown_count++] = gains[i] * conjf(cabc_direction(feedback->gain)) *
                                               cabc_dsss_quarter_turns[symbols[first + i].phase];
    }
    if (count == BLOCK_SYMBOLS && first / BLOCK_SYMBOLS % BLOCKS_PER_TIMING == 0) {
        measure_delay(cck, packet, spectrum, block + MARGIN_CHIPS, feedback->gain, middle);
    }
}

void cabc_cck_demodulate(struct cabc_cck *cck, struct cabc_dsss_packet *packet, float complex gain)
{
    const struct cabc_dsss_mode *mode = &packet->sync.mode;
    design_equaliser(cck, packet);
    write_codebook(cck, packet->input.kernels, mode->rate);

    struct cabc_cck_feedback feedback = {.gain = gain, .smoothing = SMOOTHING};
    float complex last_chips[DSSS_CCK_CHIPS];
    float complex wave[2 * DSSS_CCK_CHIPS];
    cabc_dsss_decided_chips(packet, (int64_t)packet->chips - DSSS_CCK_CHIPS, DSSS_CCK_CHIPS,
                            last_chips);
    shape(cck, packet->input.kernels, last_chips, wave);
    memcpy(feedback.tail, wave + DSSS_CCK_CHIPS, sizeof feedback.tail);

    const size_t symbols = 8 * mode->bytes / cabc_dsss_symbol_bits(mode->rate);
    for (size_t first = 0; first < symbols && cabc_magnitude(feedback.gain) > LOST_GAIN;
         first += BLOCK_SYMBOLS) {
        demodulate_block(cck, packet, &feedback, first, CABC_MIN(symbols - first, BLOCK_SYMBOLS));
    }
}
