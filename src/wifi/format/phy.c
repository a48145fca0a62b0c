#include "wifi/format/phy.h"

#include "base/numeric.h"

#include <stdlib.h>

static const char HALF[] = "11";
static const char TWO_THIRDS[] = "1110";
static const char THREE_QUARTERS[] = "111001";
static const char FIVE_SIXTHS[] = "1110011001";

const struct cabc_wifi_rate cabc_wifi_rates[WIFI_RATES] = {
    {CABC_BPSK, 24, HALF, 0xb},
    {CABC_BPSK, 36, THREE_QUARTERS, 0xf},
    {CABC_QPSK, 48, HALF, 0xa},
    {CABC_QPSK, 72, THREE_QUARTERS, 0xe},
    {CABC_QAM16, 96, HALF, 0x9},
    {CABC_QAM16, 144, THREE_QUARTERS, 0xd},
    {CABC_QAM64, 192, TWO_THIRDS, 0x8},
    {CABC_QAM64, 216, THREE_QUARTERS, 0xc},

    {CABC_BPSK, 26, HALF, 0xb},
    {CABC_QPSK, 52, HALF, 0xb},
    {CABC_QPSK, 78, THREE_QUARTERS, 0xb},
    {CABC_QAM16, 104, HALF, 0xb},
    {CABC_QAM16, 156, THREE_QUARTERS, 0xb},
    {CABC_QAM64, 208, TWO_THIRDS, 0xb},
    {CABC_QAM64, 234, THREE_QUARTERS, 0xb},
    {CABC_QAM64, 260, FIVE_SIXTHS, 0xb},
};

/* Subcarriers -24 to 24 in steps of 4. */
static const char SHORT_TRAINING[] = "+-+--+0--++++";

/* Subcarriers -28 to 28; the legacy field leaves out the outer two on each side. */
static const char LONG_TRAINING[] = "++++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++--";

/* The scrambler's sequence from the all-ones state, one sign per symbol from SIGNAL on. */
static const char PILOT_POLARITY[] =
    "++++---+----++-+--++-++-++++++-+++-++--+++-+---+-+--+--+++++--++"
    "--+-+-++---++----+--+-++++-+-+-+-----+-++-+-+++--+---+++-------";

static float sign_of(char c)
{
    return (float)((c == '+') - (c == '-'));
}

size_t cabc_wifi_symbols(const struct cabc_wifi_mode *mode)
{
    const size_t per_symbol = cabc_wifi_rates[mode->rate].data_bits;
    const size_t data_symbols = (cabc_wifi_payload_bits(mode) + per_symbol - 1) / per_symbol;
    return cabc_wifi_first_data_symbol(mode) + data_symbols;
}

size_t cabc_wifi_samples(const struct cabc_wifi_mode *mode)
{
    return cabc_wifi_symbol_start(mode, cabc_wifi_symbols(mode));
}

bool cabc_wifi_is_pilot(int subcarrier)
{
    return abs(subcarrier) == 7 || abs(subcarrier) == 21;
}

void cabc_wifi_training(size_t symbol, struct cabc_spectrum *spectrum)
{
    *spectrum = (struct cabc_spectrum){0};
    if (symbol < WIFI_LTF_SYMBOL || symbol == WIFI_HT_STF_SYMBOL) {
        /* Twelve subcarriers carry the power of all. */
        const float used = symbol == WIFI_HT_STF_SYMBOL ? 2 * WIFI_HT_EDGE : 2 * WIFI_LEGACY_EDGE;
        const float complex point = sqrtf(used / 24) * cabc_complex(1, 1);
        for (int k = -24; k <= 24; k += 4) {
            spectrum->bin[cabc_wifi_bin(k)] = sign_of(SHORT_TRAINING[(k + 24) / 4]) * point;
        }
        return;
    }
    /* The LTF's prefix is 32 samples, so its first 80 are a symbol delayed by a quarter. */
    static const float complex quarter_delay[4] = {1, -I, -1, I};
    const int edge = symbol == WIFI_HT_LTF_SYMBOL ? WIFI_HT_EDGE : WIFI_LEGACY_EDGE;
    for (int k = -edge; k <= edge; k++) {
        const size_t bin = cabc_wifi_bin(k);
        const float complex delay = symbol == WIFI_LTF_SYMBOL ? quarter_delay[bin % 4] : 1;
        spectrum->bin[bin] = sign_of(LONG_TRAINING[k + WIFI_HT_EDGE]) * delay;
    }
}

void cabc_wifi_pilots(const struct cabc_wifi_mode *mode, size_t symbol, float pilots[WIFI_PILOTS])
{
    /* HT leaves its two training symbols out of the count, and rotates the odd pilot out. */
    const bool ht_data = cabc_wifi_is_ht(mode) && symbol > WIFI_HT_LTF_SYMBOL;
    const size_t count = symbol - WIFI_SIGNAL_SYMBOL - (ht_data ? 2 : 0);
    const size_t rotation = ht_data ? symbol - WIFI_HT_LTF_SYMBOL - 1 : 0;
    const float polarity = sign_of(PILOT_POLARITY[count % (sizeof PILOT_POLARITY - 1)]);
    static const float pattern[2 * WIFI_PILOTS] = {1, 1, 1, -1, 1, 1, 1, -1};
    for (size_t p = 0; p < WIFI_PILOTS; p++) {
        pilots[p] = pattern[rotation % WIFI_PILOTS + p] * polarity;
    }
}

void cabc_wifi_put_pilots(const struct cabc_wifi_mode *mode, size_t symbol,
                          struct cabc_spectrum *spectrum)
{
    float pilots[WIFI_PILOTS];
    cabc_wifi_pilots(mode, symbol, pilots);
    for (size_t p = 0; p < WIFI_PILOTS; p++) {
        spectrum->bin[cabc_wifi_bin(cabc_wifi_pilot_subcarrier(p))] = pilots[p];
    }
}
