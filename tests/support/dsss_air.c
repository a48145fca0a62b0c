#include "support/dsss_air.h"

#include "base/fcs.h"
#include "base/numeric.h"
#include "wifi/dsss/format/coding.h"

#include <stdlib.h>
#include <string.h>

enum {
    STEPS = 256, /* of the pulse's table, in a chip */
    REACH = 10,  /* chips */
};

static double sinc(double x)
{
    return x == 0 ? 1 : sin(CABC_PI * x) / (CABC_PI * x);
}

static double raised_cosine(double t, double roll_off)
{
    return sinc(t) * CABC_PI / 4 * (sinc(roll_off * t + 0.5) + sinc(roll_off * t - 0.5));
}

/* t counts chips from the centre. */
static double pulse_at(enum chip_pulse pulse, double t)
{
    if (pulse == SQUARE_PULSE) {
        return CABC_CLAMP(0.5 + 8 * (0.5 - fabs(t)), 0, 1);
    }
    return pulse == WIDE_PULSE ? raised_cosine(1.75 * t, 0.4) : raised_cosine(t, 0.25);
}

/* Of unit energy. */
static const float *pulse_table(enum chip_pulse pulse)
{
    static float tables[CHIP_PULSES][2 * REACH * STEPS];
    float *table = tables[pulse];
    if (table[REACH * STEPS] == 0) {
        double energy = 0;
        for (int i = 0; i < 2 * REACH * STEPS; i++) {
            table[i] = (float)pulse_at(pulse, (double)i / STEPS - REACH);
            energy += table[i] * table[i] / STEPS;
        }
        for (int i = 0; i < 2 * REACH * STEPS; i++) {
            table[i] /= (float)sqrt(energy);
        }
    }
    return table;
}

/* The header's CRC, by long division as the standard draws it. */
static void write_crc(uint8_t header[DSSS_HEADER_BYTES])
{
    unsigned crc = 0xFFFF;
    for (size_t bit = 0; bit < 32; bit++) {
        crc = crc << 1 ^ ((crc >> 15 ^ header[bit / 8] >> bit % 8) & 1 ? 0x1021 : 0);
    }
    header[4] = header[5] = 0;
    for (size_t bit = 0; bit < 16; bit++) {
        header[4 + bit / 8] |= (~crc >> (15 - bit) & 1) << bit % 8;
    }
}

static void write_chips(const struct dsss_sender *sender, float complex *chips)
{
    const struct cabc_dsss_mode *mode = &sender->mode;
    const size_t header = mode->short_preamble ? 9 : 18;
    const size_t psdu = header + DSSS_HEADER_BYTES;
    static uint8_t bytes[24 + DSSS_MAX_BYTES];
    memset(bytes, mode->short_preamble ? 0 : 0xFF, header);
    bytes[header - 2] = mode->short_preamble ? 0xCF : 0xA0;
    bytes[header - 1] = mode->short_preamble ? 0x05 : 0xF3;
    cabc_dsss_header_write(mode, bytes + header);
    bytes[header + 1] |= sender->service;
    write_crc(bytes + header);
    uint64_t random = sender->seed;
    for (size_t i = 0; i < mode->bytes; i++) {
        random = random * 6364136223846793005U + 1442695040888963407U;
        bytes[psdu + i] = (uint8_t)(random >> 56);
    }
    cabc_fcs_write(bytes + psdu, mode->bytes);

    /* Neither all ones nor all zeros, which SYNC would leave unscrambled. */
    struct cabc_dsss_coder coder = {.scrambler = 1 + sender->seed * 37 % 126};
    for (size_t bit = 0; bit < 8 * (psdu + mode->bytes);) {
        const enum cabc_dsss_rate rate = bit < 8 * header ? CABC_DSSS_1_MBPS
                                         : bit < 8 * psdu
                                             ? cabc_dsss_header_rate(mode->short_preamble)
                                             : mode->rate;
        cabc_dsss_spread(rate, cabc_dsss_encode(&coder, rate, bytes[bit / 8] >> bit % 8), chips);
        chips += cabc_dsss_symbol_chips(rate);
        bit += cabc_dsss_symbol_bits(rate);
    }
}

/* The waveform at a time in chips, among chips that have zeros around them. */
static float complex waveform_at(const float *table, const float complex *chips, double time)
{
    const long steps = lround((time - 0.5 + 2 * REACH) * STEPS);
    const float complex *last = chips + steps / STEPS - REACH;
    float complex sum = 0;
    for (long k = 0; k < 2 * REACH; k++) {
        sum += last[-k] * table[k * STEPS + steps % STEPS];
    }
    return sum;
}

double add_dsss(float complex *air, double start, const struct dsss_sender *sender)
{
    enum {
        PADDING = 4 * REACH
    };
    static float complex padded[DSSS_MAX_CHIPS + 2 * PADDING];
    float complex *chips = padded + PADDING;
    write_chips(sender, chips);
    const size_t count =
        sender->cut_us > 0 ? sender->cut_us * DSSS_SYMBOL_CHIPS : cabc_dsss_chips(&sender->mode);
    memset(chips + count, 0, PADDING * sizeof *chips);

    const float *table = pulse_table(sender->pulse);
    const double chips_per_sample = 0.55 * (1 + 1e-6 * sender->clock_ppm);
    const double end = start + (double)count / chips_per_sample;
    const double complex step = cexp(2 * CABC_PI * I * sender->cfo_hz / 20e6);
    double complex carrier = cexp(I * sender->seed) *
                             sqrt(cabc_from_db(sender->level_db) / (1 + cabc_power(sender->echo)));
    for (long n = CABC_MAX(lround(start) - REACH, 0); (double)n < end + REACH; n++) {
        const double time = ((double)n - start) * chips_per_sample;
        float complex sample = waveform_at(table, chips, time);
        if (sender->echo != 0) {
            sample += sender->echo * waveform_at(table, chips, time - 11e-3 * sender->echo_ns);
        }
        air[n] += (float complex)(sample * carrier);
        carrier *= step;
    }
    return end;
}
