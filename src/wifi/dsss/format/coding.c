#include "wifi/dsss/format/coding.h"

const float cabc_dsss_barker[DSSS_SYMBOL_CHIPS] = {1, -1, 1, 1, -1, 1, 1, 1, -1, -1, -1};
const float complex cabc_dsss_quarter_turns[4] = {1, I, -1, -I};

/* The phase step for two bits, the first of them lowest, and the inverse. DQPSK is Gray coded. */
static const uint8_t DQPSK_STEP[4] = {0, 3, 1, 2};
static const uint8_t DQPSK_BITS[4] = {0, 2, 3, 1};

/* The scrambler adds to each bit those sent four and seven bits earlier. */
static unsigned scramble(unsigned *state, unsigned bits, unsigned count)
{
    unsigned stream = *state;
    for (unsigned i = 0; i < count; i++) {
        stream |= ((bits ^ stream ^ stream >> 3) >> i & 1) << (7 + i);
    }
    *state = stream >> count;
    return stream >> 7;
}

static unsigned descramble(unsigned *state, unsigned bits, unsigned count)
{
    const unsigned stream = *state | bits << 7;
    *state = stream >> count;
    return (bits ^ stream ^ stream >> 3) & ((1U << count) - 1);
}

/* At 11 Mb/s each pair of bits is a phase in binary, with the first bit as its higher. */
static unsigned swap_pairs(unsigned bits)
{
    return (bits & 0x15) << 1 | (bits & 0x2A) >> 1;
}

unsigned cabc_dsss_codeword(enum cabc_dsss_rate rate, unsigned bits)
{
    return rate == CABC_DSSS_5_5_MBPS ? 1 | (bits & 1) << 1 | (bits & 2) << 4 : swap_pairs(bits);
}

/* The extra phase step of this symbol. */
static unsigned alternate(struct cabc_dsss_coder *coder, enum cabc_dsss_rate rate)
{
    const unsigned step = coder->odd ? 2 : 0;
    coder->odd = rate >= CABC_DSSS_5_5_MBPS && !coder->odd;
    return step;
}

struct cabc_dsss_symbol cabc_dsss_encode(struct cabc_dsss_coder *coder, enum cabc_dsss_rate rate,
                                         unsigned bits)
{
    const unsigned sent = scramble(&coder->scrambler, bits, cabc_dsss_symbol_bits(rate));
    const unsigned step = rate == CABC_DSSS_1_MBPS ? 2 * sent : DQPSK_STEP[sent & 3];
    coder->phase = (coder->phase + step + alternate(coder, rate)) & 3;
    return (struct cabc_dsss_symbol){(uint8_t)coder->phase,
                                     (uint8_t)cabc_dsss_codeword(rate, sent >> 2)};
}

static inline unsigned decode(struct cabc_dsss_coder *coder, enum cabc_dsss_rate rate,
                              struct cabc_dsss_symbol symbol)
{
    const unsigned step = (symbol.phase - coder->phase - alternate(coder, rate)) & 3;
    coder->phase = symbol.phase;
    unsigned sent = rate == CABC_DSSS_1_MBPS ? step >> 1 : DQPSK_BITS[step];
    if (rate == CABC_DSSS_5_5_MBPS) {
        sent |= (symbol.codeword & 2U) << 1 | (symbol.codeword & 32U) >> 2;
    } else if (rate == CABC_DSSS_11_MBPS) {
        sent |= swap_pairs(symbol.codeword) << 2;
    }
    return descramble(&coder->scrambler, sent, cabc_dsss_symbol_bits(rate));
}

unsigned cabc_dsss_decode(struct cabc_dsss_coder *coder, enum cabc_dsss_rate rate,
                          struct cabc_dsss_symbol symbol)
{
    return decode(coder, rate, symbol);
}

void cabc_dsss_decode_bytes(struct cabc_dsss_coder *coder, enum cabc_dsss_rate rate,
                            const struct cabc_dsss_symbol *symbols, size_t count, uint8_t *bytes)
{
    struct cabc_dsss_coder local = *coder;
    for (size_t i = 0; i < count; i++) {
        unsigned byte = 0;
        for (unsigned bit = 0; bit < 8; bit += cabc_dsss_symbol_bits(rate)) {
            byte |= decode(&local, rate, *symbols++) << bit;
        }
        bytes[i] = (uint8_t)byte;
    }
    *coder = local;
}

void cabc_dsss_rebuild_preamble(struct cabc_dsss_coder coder, bool short_preamble,
                                struct cabc_dsss_symbol *symbols)
{
    const size_t sync_bits = short_preamble ? DSSS_SHORT_SYNC_BITS : DSSS_LONG_SYNC_BITS;
    const unsigned sfd = short_preamble ? DSSS_SHORT_SFD : DSSS_LONG_SFD;
    for (size_t i = sync_bits + DSSS_SFD_BITS; i-- > 0;) {
        symbols[i] = (struct cabc_dsss_symbol){.phase = (uint8_t)coder.phase};
        const unsigned bit = i >= sync_bits ? sfd >> (i - sync_bits) : !short_preamble;
        const unsigned sent = coder.scrambler >> 6;
        coder.phase = (coder.phase + 2 * sent) & 3;
        coder.scrambler = (coder.scrambler << 1 & 0x7F) | ((sent ^ bit ^ coder.scrambler >> 2) & 1);
    }
}

void cabc_dsss_spread(enum cabc_dsss_rate rate, struct cabc_dsss_symbol symbol,
                      float complex *chips)
{
    if (rate <= CABC_DSSS_2_MBPS) {
        for (size_t i = 0; i < DSSS_SYMBOL_CHIPS; i++) {
            chips[i] = cabc_dsss_barker[i] * cabc_dsss_quarter_turns[symbol.phase];
        }
        return;
    }
    const unsigned phi2 = symbol.codeword;
    const unsigned phi3 = phi2 >> 2;
    const unsigned phi4 = phi2 >> 4;
    const unsigned turns[DSSS_CCK_CHIPS] = {
        phi2 + phi3 + phi4, phi3 + phi4, phi2 + phi4, phi4 + 2, phi2 + phi3, phi3, phi2 + 2, 0,
    };
    for (size_t i = 0; i < DSSS_CCK_CHIPS; i++) {
        chips[i] = cabc_dsss_quarter_turns[(symbol.phase + turns[i]) & 3];
    }
}
