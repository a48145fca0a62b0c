/* From bits to chips and back: the scrambler, differential phase, the Barker code and
 * complementary code keying (CCK). Phases count quarter turns. */
#ifndef CABC_WIFI_DSSS_FORMAT_CODING_H
#define CABC_WIFI_DSSS_FORMAT_CODING_H

#include "wifi/dsss/format/plcp.h"

#include <complex.h>

extern const float cabc_dsss_barker[DSSS_SYMBOL_CHIPS];
extern const float complex cabc_dsss_quarter_turns[4];

/* One symbol: its phase, and for CCK the standard's phi2, phi3 and phi4, two bits each from the
 * lowest up. */
struct cabc_dsss_symbol {
    uint8_t phase;
    uint8_t codeword;
};

/* What one symbol hands on to the next, in either direction. */
struct cabc_dsss_coder {
    unsigned scrambler; /* the last seven bits on the air, the latest highest */
    unsigned phase;
    bool odd; /* every other CCK symbol turns by a further half turn */
};

/* The phase nearest to z's, found without a branch. */
static inline unsigned cabc_dsss_nearest_quarter(float complex z)
{
    const unsigned below_rising = crealf(z) > cimagf(z);
    const unsigned below_falling = crealf(z) < -cimagf(z);
    return below_falling << 1 | (below_rising == below_falling);
}

/* The CCK codeword for the scrambled bits that follow the first two of a symbol. */
unsigned cabc_dsss_codeword(enum cabc_dsss_rate rate, unsigned bits);

/* Codes the lowest cabc_dsss_symbol_bits(rate) of `bits`. */
struct cabc_dsss_symbol cabc_dsss_encode(struct cabc_dsss_coder *coder, enum cabc_dsss_rate rate,
                                         unsigned bits);

/* The inverse. The scrambler needs no seed: it is right from the eighth bit on. */
unsigned cabc_dsss_decode(struct cabc_dsss_coder *coder, enum cabc_dsss_rate rate,
                          struct cabc_dsss_symbol symbol);

/* Decodes the symbols of `count` bytes. */
void cabc_dsss_decode_bytes(struct cabc_dsss_coder *coder, enum cabc_dsss_rate rate,
                            const struct cabc_dsss_symbol *symbols, size_t count, uint8_t *bytes);

/* Writes the symbols before the header, by running the coder backwards from the state that they
 * left it in. They depend on the transmitter's seed and first phase. */
void cabc_dsss_rebuild_preamble(struct cabc_dsss_coder coder, bool short_preamble,
                                struct cabc_dsss_symbol *symbols);

/* Writes the symbol's cabc_dsss_symbol_chips(rate) chips. */
void cabc_dsss_spread(enum cabc_dsss_rate rate, struct cabc_dsss_symbol symbol,
                      float complex *chips);

#endif
