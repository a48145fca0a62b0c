#include "paper/carrier/format.h"

#include "waveform/payload.h"

#include <liquid/liquid.h>

#define SYMBOLS_PER_BYTE 4

/* A tag needs one chip of silence; the second is for its detector's delay and clock. */
static const size_t NULL_CHIPS = 2;

/* The packet is cut off half a symbol after its last pulse, which distorts this many. */
static const size_t LEAST_FILLER_SYMBOLS = 2;

/* An RTL-SDR takes the sample rate that goes with this. */
static const double USUAL_SYMBOL_RATE_HZ = 500e3;

static size_t whole_chips(size_t symbols, size_t k)
{
    return (symbols + k - 1) / k * k;
}

static enum cabc_status check_burst_fits(const struct cabc_carrier_format *format, size_t spreading,
                                         struct cabc_error *error)
{
    const size_t chips = cabc_least_burst_chips(spreading);
    if (format->chips >= chips) {
        return CABC_OK;
    }
    const size_t bytes =
        whole_chips(chips * format->k - format->preamble_symbols, SYMBOLS_PER_BYTE) /
            SYMBOLS_PER_BYTE -
        CABC_PAYLOAD_HEADER_BYTES;
    return CABC_FAIL(error, CABC_INVALID,
                     "a packet of %zu chips is too short for a tag with spreading %zu; raise "
                     "carrier.length to %zu or more, or lower carrier.k",
                     format->chips, spreading, bytes);
}

static double own_rate_hz(const struct cabc_config *config)
{
    if (config->carrier.symbol_rate_hz > 0) {
        return CARRIER_SYMBOL_SAMPLES * config->carrier.symbol_rate_hz;
    }
    const double usual_hz = CARRIER_SYMBOL_SAMPLES * USUAL_SYMBOL_RATE_HZ;
    return config->general.rate_hz > 0 ? fmin(config->general.rate_hz, usual_hz) : usual_hz;
}

void cabc_carrier_set_length(struct cabc_carrier_format *format, size_t frame_bytes)
{
    const size_t data = SYMBOLS_PER_BYTE * (CABC_PAYLOAD_HEADER_BYTES + frame_bytes);
    const size_t filled =
        format->preamble_symbols + whole_chips(data + LEAST_FILLER_SYMBOLS, format->k);
    format->frame_bytes = frame_bytes;
    format->chips = CABC_MAX(filled / format->k, cabc_least_burst_chips(1));
    format->symbols = format->chips * format->k;
}

enum cabc_status cabc_carrier_plan(const struct cabc_config *config,
                                   struct cabc_carrier_format *format, struct cabc_error *error)
{
    const size_t k = (size_t)config->carrier.k;
    const size_t preamble =
        whole_chips(CABC_MAX(CARRIER_SYNC_SYMBOLS, (CABC_TAG_LEAD_CHIPS + 1) * k), k);
    *format = (struct cabc_carrier_format){
        .rate_hz = own_rate_hz(config),
        .k = k,
        .null_samples = NULL_CHIPS * k * CARRIER_SYMBOL_SAMPLES,
        .preamble_symbols = preamble,
    };
    cabc_carrier_set_length(format, (size_t)config->carrier.length);
    return check_burst_fits(format, (size_t)config->tag.spreading, error);
}

float complex cabc_carrier_preamble(size_t symbol)
{
    /* The first binary digits of pi's fraction. */
    static const uint32_t words[CARRIER_MAX_PREAMBLE / 16] = {
        0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344, 0xA4093822, 0x299F31D0,
        0x082EFA98, 0xEC4E6C89, 0x452821E6, 0x38D01377, 0xBE5466CF, 0x34E90C6C,
        0xC0AC29B7, 0xC97C50DD, 0x3F84D5B5, 0xB5470917,
    };
    return cabc_source_point(CABC_QPSK, words[symbol / 16] >> 2 * (15 - symbol % 16) & 3);
}

float complex cabc_carrier_turn(size_t symbol)
{
    static const float cosine[8] = {1,  0.70710678f,  0, -0.70710678f,
                                    -1, -0.70710678f, 0, 0.70710678f};
    return cabc_complex(cosine[symbol % 8], cosine[(symbol + 6) % 8]);
}

void cabc_carrier_design_pulse(struct cabc_carrier_pulse *pulse)
{
    float fine[CARRIER_PULSE_TAPS * CARRIER_PULSE_PHASES + 1];
    liquid_firdes_rrcos(CARRIER_SYMBOL_SAMPLES * CARRIER_PULSE_PHASES, CARRIER_PULSE_REACH,
                        CARRIER_ROLL_OFF, 0, fine);
    for (size_t phase = 0; phase < CARRIER_PULSE_PHASES; phase++) {
        for (size_t tap = 0; tap < CARRIER_PULSE_TAPS; tap++) {
            pulse->taps[phase][tap] = fine[(tap + 1) * CARRIER_PULSE_PHASES - phase];
        }
    }
}

struct cabc_carrier_placed_pulse cabc_carrier_pulse_at(const struct cabc_carrier_pulse *pulse,
                                                       double time)
{
    const double rounded = time + 0.5 / CARRIER_PULSE_PHASES;
    const double sample = floor(rounded);
    return (struct cabc_carrier_placed_pulse){
        .first_sample = (int64_t)sample + 1 - CARRIER_PULSE_TAPS / 2,
        .taps =
            pulse->taps[(size_t)((rounded - sample) * CARRIER_PULSE_PHASES) % CARRIER_PULSE_PHASES],
    };
}
