/* The single-carrier packet, as both ends know it. docs/carrier.md describes it.
 *
 *     source  | null |   preamble    |    length, frame    | filler |
 *     tag        rest | +1 +1 +1 | -1 | header, body ...             |     K symbols a chip
 */
#ifndef CABC_PAPER_CARRIER_FORMAT_H
#define CABC_PAPER_CARRIER_FORMAT_H

#include "base/error.h"
#include "config/config.h"
#include "waveform/tag_states.h"

#include <complex.h>

#define CARRIER_SYMBOL_SAMPLES 4
#define CARRIER_ROLL_OFF 0.5f /* keeps the envelope within 12 dB of its mean */
#define CARRIER_PULSE_REACH 6 /* symbols to either side */
#define CARRIER_PULSE_TAPS (2 * CARRIER_PULSE_REACH * CARRIER_SYMBOL_SAMPLES)
#define CARRIER_PULSE_PHASES 64

#define CARRIER_SYNC_SYMBOLS 128 /* every preamble begins with the same ones */
#define CARRIER_MAX_PREAMBLE ((CABC_TAG_LEAD_CHIPS + 1) * CABC_CARRIER_MAX_K)

struct cabc_carrier_format {
    double rate_hz;
    size_t k;
    size_t frame_bytes;
    size_t null_samples;
    size_t preamble_symbols; /* this and the next are whole chips */
    size_t symbols;          /* all that follow the null */
    size_t chips;
};

enum cabc_status cabc_carrier_plan(const struct cabc_config *config,
                                   struct cabc_carrier_format *format, struct cabc_error *error);

/* Sets the frame's bytes, and the packet's symbols and chips with them. */
void cabc_carrier_set_length(struct cabc_carrier_format *format, size_t frame_bytes);

static inline size_t cabc_carrier_packet_samples(const struct cabc_carrier_format *format)
{
    return format->null_samples + CARRIER_SYMBOL_SAMPLES * format->symbols;
}

/* A chip begins on a sample, so the middle of its first symbol lies this far on. */
#define CARRIER_SYMBOL_MIDDLE ((CARRIER_SYMBOL_SAMPLES - 1) / 2.0)

/* A QPSK point, before the turn. */
float complex cabc_carrier_preamble(size_t symbol);

/* Each symbol goes on the air turned 45 degrees further than the last. Plain QPSK passes through
 * zero, which a tag would take for the end of the packet. */
float complex cabc_carrier_turn(size_t symbol);

/* The root-raised-cosine pulse at each fraction of a sample. Symbols of unit power make samples of
 * unit power, so the matched filter's gain is CARRIER_SYMBOL_SAMPLES. */
struct cabc_carrier_pulse {
    float complex taps[CARRIER_PULSE_PHASES][CARRIER_PULSE_TAPS];
};

void cabc_carrier_design_pulse(struct cabc_carrier_pulse *pulse);

struct cabc_carrier_placed_pulse {
    int64_t first_sample;
    const float complex *taps;
};

/* The pulse that peaks at this time, in samples. */
struct cabc_carrier_placed_pulse cabc_carrier_pulse_at(const struct cabc_carrier_pulse *pulse,
                                                       double time);

#endif
