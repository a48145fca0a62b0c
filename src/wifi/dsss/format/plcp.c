#include "wifi/dsss/format/plcp.h"

enum {
    SERVICE_LOCKED_CLOCKS = 1 << 2,
    SERVICE_PBCC = 1 << 3,
    /* At 11 Mb/s a byte lasts under 1 us, so LENGTH alone may suggest one byte too many. */
    SERVICE_LENGTH_EXTENSION = 1 << 7,
    PROTECTED_BYTES = 4,
};

/* SIGNAL is the rate in units of 100 kb/s. */
static const unsigned SIGNALS[CABC_DSSS_RATES] = {10, 20, 55, 110};

double cabc_dsss_rate_mbps(enum cabc_dsss_rate rate)
{
    return SIGNALS[rate] / 10.0;
}

size_t cabc_dsss_preamble_chips(bool short_preamble)
{
    const size_t sync_bits = short_preamble ? DSSS_SHORT_SYNC_BITS : DSSS_LONG_SYNC_BITS;
    return (sync_bits + DSSS_SFD_BITS) * DSSS_SYMBOL_CHIPS;
}

size_t cabc_dsss_psdu_start(bool short_preamble)
{
    return cabc_dsss_preamble_chips(short_preamble) +
           cabc_dsss_field_chips(cabc_dsss_header_rate(short_preamble), DSSS_HEADER_BYTES);
}

size_t cabc_dsss_chips(const struct cabc_dsss_mode *mode)
{
    return cabc_dsss_psdu_start(mode->short_preamble) +
           cabc_dsss_field_chips(mode->rate, mode->bytes);
}

size_t cabc_dsss_samples(const struct cabc_dsss_mode *mode)
{
    return (cabc_dsss_chips(mode) * DSSS_SYMBOL_SAMPLES + DSSS_SYMBOL_CHIPS - 1) /
           DSSS_SYMBOL_CHIPS;
}

/* CRC-16-CCITT, preset to ones and inverted, with the bits in the order that they are sent. */
static unsigned header_crc(const uint8_t *header)
{
    unsigned crc = 0xFFFF;
    for (size_t i = 0; i < PROTECTED_BYTES; i++) {
        crc ^= header[i];
        for (size_t bit = 0; bit < 8; bit++) {
            crc = crc >> 1 ^ (crc & 1 ? 0x8408 : 0);
        }
    }
    return crc ^ 0xFFFF;
}

static size_t whole_bytes_in(size_t length_us, unsigned signal)
{
    return length_us * signal / 80;
}

void cabc_dsss_header_write(const struct cabc_dsss_mode *mode, uint8_t header[DSSS_HEADER_BYTES])
{
    const unsigned signal = SIGNALS[mode->rate];
    const size_t length_us = (80 * mode->bytes + signal - 1) / signal;
    const bool extended = whole_bytes_in(length_us, signal) > mode->bytes;
    header[0] = (uint8_t)signal;
    header[1] = SERVICE_LOCKED_CLOCKS | (extended ? SERVICE_LENGTH_EXTENSION : 0);
    header[2] = (uint8_t)length_us;
    header[3] = (uint8_t)(length_us >> 8);
    const unsigned crc = header_crc(header);
    header[4] = (uint8_t)crc;
    header[5] = (uint8_t)(crc >> 8);
}

enum cabc_dsss_header_status cabc_dsss_header_read(const uint8_t header[DSSS_HEADER_BYTES],
                                                   struct cabc_dsss_mode *mode)
{
    if (header_crc(header) != (header[4] | (unsigned)header[5] << 8)) {
        return CABC_DSSS_HEADER_BAD;
    }
    enum cabc_dsss_rate rate = CABC_DSSS_1_MBPS;
    while (rate < CABC_DSSS_RATES && SIGNALS[rate] != header[0]) {
        rate++;
    }
    if (rate == CABC_DSSS_RATES || (rate >= CABC_DSSS_5_5_MBPS && (header[1] & SERVICE_PBCC))) {
        return CABC_DSSS_HEADER_UNSUPPORTED;
    }
    const size_t surplus = rate == CABC_DSSS_11_MBPS && (header[1] & SERVICE_LENGTH_EXTENSION);
    const size_t bytes = whole_bytes_in(header[2] | (size_t)header[3] << 8, header[0]);
    if (bytes <= surplus || bytes - surplus > DSSS_MAX_BYTES) {
        return CABC_DSSS_HEADER_BAD;
    }
    mode->rate = rate;
    mode->bytes = bytes - surplus;
    return CABC_DSSS_HEADER_GOOD;
}
