#include "wifi/dsss/cck.h"

#include <string.h>

enum {
    BLOCK_SYMBOLS = CCK_BLOCK_CHIPS / DSSS_CCK_CHIPS,
    BLOCKS_PER_TIMING = 6,
    /* Garbled blocks in a row after which the packet is given up: longer than a colliding ACK. */
    MOST_GARBLED_BLOCKS = 6,
};

/* Under this gain the signal has gone. */
static const float LOST_GAIN = 0.05f;

/* On a signal that is not CCK, the nearest codewords leave about half of the power. A block is
 * garbled if they leave this share, provided that the preamble predicted GARBLED_RATIO times less.
 */
static const float GARBLED_SHARE = 0.25f;
static const float GARBLED_RATIO = 4;

static const double LEAST_TIMING_VARIANCE = 0.01 * 0.01;

struct cck {
    struct cabc_cck_codebook book;
    struct cabc_cck_equaliser *equaliser;
    struct cabc_cck_target target;
    float most_error; /* in a chip of a block that is not garbled */
    struct cabc_cck_feedback feedback;
    /* Of the block in hand. */
    float complex chips[CCK_BLOCK_CHIPS];
    float complex errors[CCK_BLOCK_CHIPS];
};

/* A symbol's chips from `first` to `end`, through the target. */
static void shape(const struct cck *cck, const struct cabc_kernels *kernels,
                  const float complex *chips, size_t first, size_t end,
                  float complex wave[2 * DSSS_CCK_CHIPS])
{
    float complex padded[3 * DSSS_CCK_CHIPS] = {0};
    memcpy(padded + DSSS_CCK_CHIPS, cck->target.tap, sizeof cck->target.tap);
    memset(wave, 0, 2 * DSSS_CCK_CHIPS * sizeof *wave);
    for (size_t i = first; i < end; i++) {
        kernels->add_scaled(padded + DSSS_CCK_CHIPS - i, chips[i], 2 * DSSS_CCK_CHIPS, wave);
    }
}

/* Returns the energy over the codeword's own chips. */
static float write_half(const struct cck *cck, const struct cabc_kernels *kernels, size_t word,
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
    return kernels->real_dot(wave, wave, DSSS_CCK_CHIPS);
}

static void write_codebook(struct cck *cck, const struct cabc_kernels *kernels,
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

/* Chips that come late leave errors of minus the lateness times their slope. Where the band is
 * lopsided, part of that slope looks like a turn of the carrier, and is left out. */
static void measure_delay(struct cck *cck, struct cabc_dsss_packet *packet, double delay,
                          float error_power)
{
    const struct cabc_kernels *kernels = packet->input.kernels;
    const float complex gain = cck->feedback.gain;
    float complex slope[CCK_BLOCK_CHIPS];
    cabc_cck_differentiate(cck->equaliser, packet, slope);
    const float energy = kernels->real_dot(cck->chips, cck->chips, CCK_BLOCK_CHIPS) + CABC_TINY;
    kernels->add_scaled(cck->chips, -kernels->dot(slope, cck->chips, CCK_BLOCK_CHIPS) / energy,
                        CCK_BLOCK_CHIPS, slope);
    const float sharpness = kernels->real_dot(slope, slope, CCK_BLOCK_CHIPS);
    const double lateness =
        -crealf(kernels->dot(cck->errors, slope, CCK_BLOCK_CHIPS) * gain) / sharpness;
    const double variance = error_power * cabc_power(gain) / (2 * sharpness);
    const double middle = (double)packet->chips - CCK_BLOCK_CHIPS / 2.0;
    if (fabs(lateness) < 1) {
        cabc_line_update(&packet->delay, middle * DSSS_SYMBOL_SAMPLES / DSSS_SYMBOL_CHIPS,
                         delay + lateness, variance + LEAST_TIMING_VARIANCE);
    }
}

/* Returns whether the block was garbled. */
static bool demodulate_block(struct cck *cck, struct cabc_dsss_packet *packet, size_t first,
                             size_t count)
{
    const size_t chips = count * DSSS_CCK_CHIPS;
    const double delay = cabc_cck_equalise(cck->equaliser, packet, chips, cck->chips);
    float complex gains[BLOCK_SYMBOLS];
    struct cabc_dsss_symbol *symbols =
        packet->symbols + cabc_dsss_head_symbols(&packet->sync.mode) + first;
    packet->input.dsss->decide_cck(&cck->book, &cck->feedback, cck->chips, count, symbols, gains,
                                   cck->errors);
    float complex sum = 0;
    for (size_t i = 0; i < count; i++) {
        sum += gains[i];
    }
    packet->gain[packet->chips / DSSS_GAIN_CHIPS] = sum;
    packet->chips += chips;

    const float error_power =
        packet->input.kernels->real_dot(cck->errors, cck->errors, chips) / (float)chips;
    if (!(error_power < cck->most_error && cabc_magnitude(cck->feedback.gain) > LOST_GAIN)) {
        return true;
    }
    for (size_t i = 0; i < count && packet->shown_count < DSSS_SHOWN_SYMBOLS; i++) {
        packet->shown[packet->shown_count++] =
            gains[i] * conjf(cabc_direction(sum)) * cabc_dsss_quarter_turns[symbols[i].phase];
    }
    if (count == BLOCK_SYMBOLS && first / BLOCK_SYMBOLS % BLOCKS_PER_TIMING == 0) {
        measure_delay(cck, packet, delay, error_power);
    }
    return false;
}

static void prepare(struct cck *cck, const struct cabc_dsss_packet *packet, float complex gain)
{
    const struct cabc_kernels *kernels = packet->input.kernels;
    const struct cabc_cck_target *target = &cck->target;
    const float target_power = kernels->real_dot(target->tap, target->tap, CCK_TARGET_TAPS);
    const float garbled = GARBLED_SHARE * target_power;
    cck->most_error = GARBLED_RATIO * target->error_power < garbled ? garbled : INFINITY;
    cck->book.expected_gain = fmaxf(1 - target->error_power / target_power, 0.1f);
    write_codebook(cck, kernels, packet->sync.mode.rate);

    float complex last_chips[DSSS_CCK_CHIPS];
    float complex wave[2 * DSSS_CCK_CHIPS];
    cabc_dsss_decided_chips(packet, (int64_t)packet->chips - DSSS_CCK_CHIPS, DSSS_CCK_CHIPS,
                            last_chips);
    shape(cck, kernels, last_chips, 0, DSSS_CCK_CHIPS, wave);
    memcpy(cck->feedback.tail, wave + DSSS_CCK_CHIPS, sizeof cck->feedback.tail);
    cck->feedback.gain = gain;
    cck->feedback.smoothing = packet->smoothing * DSSS_CCK_CHIPS / DSSS_SYMBOL_CHIPS;
}

void cabc_cck_demodulate(struct cabc_cck_equaliser *equaliser,
                         const struct cabc_dsss_shaper *shaper, struct cabc_dsss_packet *packet,
                         float complex gain)
{
    const struct cabc_dsss_mode *mode = &packet->sync.mode;
    struct cck cck;
    cck.equaliser = equaliser;
    cck.target = cabc_cck_equaliser_design(equaliser, packet, shaper);
    prepare(&cck, packet, gain);

    const size_t symbols = 8 * mode->bytes / cabc_dsss_symbol_bits(mode->rate);
    size_t garbled = 0;
    for (size_t first = 0; first < symbols; first += BLOCK_SYMBOLS) {
        if (garbled == MOST_GARBLED_BLOCKS) {
            packet->chips -= garbled * CCK_BLOCK_CHIPS;
            return;
        }
        const size_t count = CABC_MIN(symbols - first, BLOCK_SYMBOLS);
        garbled = demodulate_block(&cck, packet, first, count) ? garbled + 1 : 0;
    }
}
