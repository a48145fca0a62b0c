/* The fixed layout of an 802.11a/g/n packet: rates, subcarriers and symbol positions.
 *
 * The training fields repeat, so they too can be read as plain OFDM symbols of 80 samples. Symbols
 * are numbered from the packet's start, as the tag's chips are:
 *
 *     symbol   0  1   2  3   4        5  6     7        8        9
 *     legacy | STF  | LTF  | SIGNAL | data ...
 *     HT     | STF  | LTF  | SIGNAL | HT-SIG | HT-STF | HT-LTF | data ...
 */
#ifndef CABC_WIFI_FORMAT_PHY_H
#define CABC_WIFI_FORMAT_PHY_H

#include "detect/detector.h"

#include <stdbool.h>

enum {
    WIFI_BINS = 64,
    WIFI_PREFIX = 16,
    WIFI_SHORT_PREFIX = 8,
    WIFI_SYMBOL = WIFI_BINS + WIFI_PREFIX,
    WIFI_PILOTS = 4,
    WIFI_LEGACY_EDGE = 26, /* the outermost subcarrier in use */
    WIFI_HT_EDGE = 28,

    WIFI_LTF_SYMBOL = 2,
    WIFI_SIGNAL_SYMBOL = 4,
    WIFI_HT_SIG_SYMBOL = 5,
    WIFI_HT_STF_SYMBOL = 7,
    WIFI_HT_LTF_SYMBOL = 8,

    WIFI_RATES = 16,
    WIFI_FIRST_HT_RATE = 8,
    WIFI_SERVICE_BITS = 16,
    WIFI_TAIL_BITS = 6,
    WIFI_MAX_SYMBOL_BITS = 260,
    WIFI_MAX_LEGACY_BYTES = 4095,
    WIFI_MAX_BYTES = 65535,
    /* SIGNAL can announce at most 5484 us, and that bounds HT packets too. */
    WIFI_MAX_SAMPLES = 109680,
    WIFI_MAX_SYMBOLS = 1536,
    WIFI_MAX_BITS = WIFI_MAX_SYMBOLS * WIFI_MAX_SYMBOL_BITS,
};

struct cabc_wifi_rate {
    enum cabc_source_alphabet alphabet;
    unsigned data_bits;   /* per symbol */
    const char *puncture; /* '1' for each bit of the rate-1/2 code that is sent */
    unsigned signal_code; /* the RATE field of SIGNAL, first bit lowest */
};

/* 6 to 54 Mb/s, then MCS 0 to 7. */
extern const struct cabc_wifi_rate cabc_wifi_rates[WIFI_RATES];

/* What a packet's headers announce. */
struct cabc_wifi_mode {
    unsigned rate; /* indexes cabc_wifi_rates */
    size_t bytes;
    bool short_guard;
    bool aggregated;
};

/* One OFDM symbol's subcarriers, in FFT order. */
struct cabc_spectrum {
    _Alignas(64) float complex bin[WIFI_BINS];
};

/* -21, -7, 7 and 21. */
static inline int cabc_wifi_pilot_subcarrier(size_t pilot)
{
    return 14 * (int)pilot - 21;
}

static inline size_t cabc_wifi_bin(int subcarrier)
{
    return (size_t)(subcarrier + WIFI_BINS) % WIFI_BINS;
}

static inline int cabc_wifi_subcarrier(size_t bin)
{
    return bin < WIFI_BINS / 2 ? (int)bin : (int)bin - WIFI_BINS;
}

/* A constellation's mean power when its levels are the odd integers. */
static inline float cabc_wifi_mean_square(enum cabc_source_alphabet alphabet)
{
    return alphabet == CABC_BPSK ? 1 : (float)((1U << alphabet) - 1) / 1.5f;
}

static inline bool cabc_wifi_is_ht(const struct cabc_wifi_mode *mode)
{
    return mode->rate >= WIFI_FIRST_HT_RATE;
}

static inline size_t cabc_wifi_first_data_symbol(const struct cabc_wifi_mode *mode)
{
    return (cabc_wifi_is_ht(mode) ? WIFI_HT_LTF_SYMBOL : WIFI_SIGNAL_SYMBOL) + 1;
}

static inline size_t cabc_wifi_prefix(const struct cabc_wifi_mode *mode, size_t symbol)
{
    return mode->short_guard && symbol > WIFI_HT_LTF_SYMBOL ? WIFI_SHORT_PREFIX : WIFI_PREFIX;
}

/* The sample at which a symbol's prefix begins. */
static inline size_t cabc_wifi_symbol_start(const struct cabc_wifi_mode *mode, size_t symbol)
{
    const size_t first_data = WIFI_HT_LTF_SYMBOL + 1;
    const size_t shortened = mode->short_guard && symbol > first_data ? symbol - first_data : 0;
    return symbol * WIFI_SYMBOL - shortened * (WIFI_PREFIX - WIFI_SHORT_PREFIX);
}

/* SERVICE, the bytes and the tail: the bits that the decoder must find. */
static inline size_t cabc_wifi_payload_bits(const struct cabc_wifi_mode *mode)
{
    return WIFI_SERVICE_BITS + 8 * mode->bytes + WIFI_TAIL_BITS;
}

/* Symbols and samples in the whole packet, preamble included. */
size_t cabc_wifi_symbols(const struct cabc_wifi_mode *mode);
size_t cabc_wifi_samples(const struct cabc_wifi_mode *mode);

bool cabc_wifi_is_pilot(int subcarrier);

/* Writes training symbol 0 to 3, HT-STF or HT-LTF. */
void cabc_wifi_training(size_t symbol, struct cabc_spectrum *spectrum);

/* The values, +1 or -1, of the pilots in a header or data symbol. */
void cabc_wifi_pilots(const struct cabc_wifi_mode *mode, size_t symbol, float pilots[WIFI_PILOTS]);
void cabc_wifi_put_pilots(const struct cabc_wifi_mode *mode, size_t symbol,
                          struct cabc_spectrum *spectrum);

#endif
