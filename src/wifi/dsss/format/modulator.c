#include "wifi/dsss/format/modulator.h"

#include "base/numeric.h"
#include "wifi/dsss/format/coding.h"

#include <stdlib.h>
#include <string.h>

enum {
    /* The standard's scrambler seeds. */
    LONG_SEED = 0x6C,
    SHORT_SEED = 0x1B,
    PULSE_REACH_TICKS = 4 * DSSS_CHIP_TICKS,
};

/* The standard leaves the pulse open. A root raised cosine with this roll-off follows the main lobe
 * of a rectangular chip's spectrum to within about 1 dB out to 8 MHz, and ends at 9.6 MHz. */
static const double ROLL_OFF = 0.74;

static float complex *put_field(struct cabc_dsss_coder *coder, enum cabc_dsss_rate rate,
                                const uint8_t *bytes, size_t count, float complex *chips)
{
    for (size_t bit = 0; bit < 8 * count; bit += cabc_dsss_symbol_bits(rate)) {
        cabc_dsss_spread(rate, cabc_dsss_encode(coder, rate, bytes[bit / 8] >> bit % 8), chips);
        chips += cabc_dsss_symbol_chips(rate);
    }
    return chips;
}

static void write_chips(const struct cabc_dsss_mode *mode, const uint8_t *bytes,
                        float complex *chips)
{
    const bool is_short = mode->short_preamble;
    const size_t sync_bytes = (is_short ? DSSS_SHORT_SYNC_BITS : DSSS_LONG_SYNC_BITS) / 8;
    const unsigned sfd = is_short ? DSSS_SHORT_SFD : DSSS_LONG_SFD;
    uint8_t preamble[(DSSS_LONG_SYNC_BITS + DSSS_SFD_BITS) / 8];
    memset(preamble, is_short ? 0 : 0xFF, sync_bytes);
    preamble[sync_bytes] = (uint8_t)sfd;
    preamble[sync_bytes + 1] = (uint8_t)(sfd >> 8);
    uint8_t header[DSSS_HEADER_BYTES];
    cabc_dsss_header_write(mode, header);

    struct cabc_dsss_coder coder = {.scrambler = is_short ? SHORT_SEED : LONG_SEED};
    chips = put_field(&coder, CABC_DSSS_1_MBPS, preamble, sync_bytes + DSSS_SFD_BITS / 8, chips);
    chips = put_field(&coder, cabc_dsss_header_rate(is_short), header, sizeof header, chips);
    put_field(&coder, mode->rate, bytes, mode->bytes, chips);
}

/* Of unit energy, with t in chips. No tick falls on the pole at 1 / (4 ROLL_OFF). */
static double root_raised_cosine(double t)
{
    if (t == 0) {
        return 1 - ROLL_OFF + 4 * ROLL_OFF / CABC_PI;
    }
    const double x = 4 * ROLL_OFF * t;
    return (sin(CABC_PI * t * (1 - ROLL_OFF)) + x * cos(CABC_PI * t * (1 + ROLL_OFF))) /
           (CABC_PI * t * (1 - x * x));
}

float cabc_dsss_pulse(int tick)
{
    const int from_centre = tick - DSSS_CHIP_TICKS / 2;
    return abs(from_centre) <= PULSE_REACH_TICKS
               ? (float)root_raised_cosine((double)from_centre / DSSS_CHIP_TICKS)
               : 0;
}

void cabc_dsss_modulate(const struct cabc_dsss_mode *mode, const uint8_t *bytes,
                        float complex *samples)
{
    float pulse[PULSE_REACH_TICKS + 1];
    for (int tick = 0; tick <= PULSE_REACH_TICKS; tick++) {
        pulse[tick] = cabc_dsss_pulse(tick + DSSS_CHIP_TICKS / 2);
    }

    /* The chips wait in the samples' own array. Written from the end, no sample replaces a chip
     * that is still needed, except at the very start: those chips are read from a copy. */
    write_chips(mode, bytes, samples);
    float complex first_chips[DSSS_SYMBOL_CHIPS];
    memcpy(first_chips, samples, sizeof first_chips);
    const ptrdiff_t chips = (ptrdiff_t)cabc_dsss_chips(mode);
    for (ptrdiff_t n = (ptrdiff_t)cabc_dsss_samples(mode); n >= 0; n--) {
        const ptrdiff_t tick = n * DSSS_SAMPLE_TICKS - DSSS_CHIP_TICKS / 2;
        const ptrdiff_t last = CABC_MIN((tick + PULSE_REACH_TICKS) / DSSS_CHIP_TICKS, chips - 1);
        float complex sum = 0;
        for (ptrdiff_t k = last; k >= 0 && tick - k * DSSS_CHIP_TICKS <= PULSE_REACH_TICKS; k--) {
            const float complex chip = k < DSSS_SYMBOL_CHIPS ? first_chips[k] : samples[k];
            sum += chip * pulse[labs(tick - k * DSSS_CHIP_TICKS)];
        }
        samples[n] = sum;
    }
}
