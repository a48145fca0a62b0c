#include "wifi/format/header.h"

enum {
    SIGNAL_LENGTH = 5,
    SIGNAL_PARITY = 17,

    HT_40_MHZ = 7,
    HT_LENGTH = 8,
    HT_SMOOTHING = 24,
    HT_NOT_SOUNDING = 25,
    HT_RESERVED = 26,
    HT_AGGREGATION = 27,
    HT_STBC = 28,
    HT_LDPC = 30,
    HT_SHORT_GUARD = 31,
    HT_EXTRA_LTFS = 32,
    HT_CRC = 34,
};

static unsigned field(uint64_t bits, unsigned first, unsigned width)
{
    return (unsigned)(bits >> first) & ((1U << width) - 1);
}

/* x^8 + x^2 + x + 1, reflected so that it reads in the order sent. */
uint8_t cabc_wifi_crc8(uint64_t bits, unsigned count)
{
    unsigned crc = 0xff;
    for (unsigned i = 0; i < count; i++) {
        const bool feedback = (crc ^ field(bits, i, 1)) & 1;
        crc = (crc >> 1) ^ (feedback ? 0xe0 : 0);
    }
    return (uint8_t)~crc;
}

uint64_t cabc_wifi_signal(const struct cabc_wifi_mode *mode)
{
    uint64_t length = mode->bytes;
    if (cabc_wifi_is_ht(mode)) {
        const size_t periods = (cabc_wifi_samples(mode) + WIFI_SYMBOL - 1) / WIFI_SYMBOL;
        length = 3 * (periods - WIFI_HT_SIG_SYMBOL) - 3;
    }
    const uint64_t bits = cabc_wifi_rates[mode->rate].signal_code | length << SIGNAL_LENGTH;
    return bits | (uint64_t)__builtin_parityll(bits) << SIGNAL_PARITY;
}

uint64_t cabc_wifi_ht_sig(const struct cabc_wifi_mode *mode)
{
    uint64_t bits = mode->rate - WIFI_FIRST_HT_RATE;
    bits |= (uint64_t)mode->bytes << HT_LENGTH;
    bits |= 1U << HT_SMOOTHING | 1U << HT_NOT_SOUNDING | 1U << HT_RESERVED;
    bits |= (uint64_t)mode->aggregated << HT_AGGREGATION;
    bits |= (uint64_t)mode->short_guard << HT_SHORT_GUARD;
    return bits | (uint64_t)cabc_wifi_crc8(bits, HT_CRC) << HT_CRC;
}

bool cabc_wifi_parse_signal(uint64_t bits, struct cabc_wifi_mode *mode)
{
    const size_t bytes = field(bits, SIGNAL_LENGTH, 12);
    if (__builtin_parityll(bits) != 0 || bytes == 0) {
        return false;
    }
    for (unsigned rate = 0; rate < WIFI_FIRST_HT_RATE; rate++) {
        if (cabc_wifi_rates[rate].signal_code == field(bits, 0, 4)) {
            *mode = (struct cabc_wifi_mode){.rate = rate, .bytes = bytes};
            return true;
        }
    }
    return false;
}

enum cabc_counter cabc_wifi_parse_ht_sig(uint64_t bits, struct cabc_wifi_mode *mode)
{
    const unsigned mcs = field(bits, 0, 7);
    const unsigned last_mcs = 76;
    if (field(bits, HT_CRC, 8) != cabc_wifi_crc8(bits, HT_CRC) || mcs > last_mcs) {
        return CABC_COUNT_HEADERS_BAD;
    }
    if (field(bits, HT_40_MHZ, 1) != 0) {
        return CABC_COUNT_SKIPPED_40_MHZ;
    }
    if (mcs >= WIFI_RATES - WIFI_FIRST_HT_RATE) {
        return CABC_COUNT_SKIPPED_MULTI_STREAM;
    }
    if (field(bits, HT_LENGTH, 16) == 0 || field(bits, HT_EXTRA_LTFS, 2) != 0) {
        return CABC_COUNT_SKIPPED_SOUNDING;
    }
    if (field(bits, HT_STBC, 2) != 0) {
        return CABC_COUNT_SKIPPED_STBC;
    }
    if (field(bits, HT_LDPC, 1) != 0) {
        return CABC_COUNT_SKIPPED_LDPC;
    }
    const struct cabc_wifi_mode parsed = {
        .rate = WIFI_FIRST_HT_RATE + mcs,
        .bytes = field(bits, HT_LENGTH, 16),
        .short_guard = field(bits, HT_SHORT_GUARD, 1),
        .aggregated = field(bits, HT_AGGREGATION, 1),
    };
    if (cabc_wifi_samples(&parsed) > WIFI_MAX_SAMPLES) {
        return CABC_COUNT_HEADERS_BAD;
    }
    *mode = parsed;
    return CABC_COUNT_HEADERS;
}
