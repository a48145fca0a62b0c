/* The constants and codes of docs/air-protocol.md, as the decoder needs them. */
#ifndef CABC_TAGLINK_FORMAT_H
#define CABC_TAGLINK_FORMAT_H

#include <stddef.h>
#include <stdint.h>

#define CABC_TAG_VERSION 1
#define CABC_TAG_LEAD_CHIPS 3
#define CABC_TAG_HEADER_SYMBOLS 16
#define CABC_TAG_HEADER_VALUES 1024
#define CABC_TAG_PARITY_STEP 512
#define CABC_TAG_BLOCK_SYMBOLS 4
#define CABC_TAG_SIZES 5
#define CABC_TAG_MAX_MESSAGE_BYTES 40

static inline unsigned cabc_tag_size_bytes(unsigned size)
{
    static const uint8_t bytes[CABC_TAG_SIZES] = {12, 16, 24, 32, 40};
    return bytes[size];
}

static inline unsigned cabc_tag_size_place(unsigned size)
{
    static const uint16_t places[CABC_TAG_SIZES] = {0, 48, 112, 208, 336};
    return places[size];
}

static inline uint16_t cabc_tag_header_word(uint16_t value)
{
    static const uint16_t rows[] = {0x3f,  0x5c,  0x9a,   0x119,  0x216,
                                    0x415, 0x813, 0x100e, 0x200d, 0x400b};
    uint16_t word = 0xb4d2;
    for (unsigned bit = 0; bit < 10; bit++) {
        word ^= (value >> bit & 1) != 0 ? rows[bit] : 0;
    }
    return word;
}

static inline uint8_t cabc_tag_coded_index(uint8_t t, uint8_t bytes)
{
    return (uint8_t)(7 * t % (2 * bytes));
}

static inline uint8_t cabc_tag_whitening(uint8_t t)
{
    return (uint8_t)(157 * t + 90);
}

static inline uint8_t cabc_tag_codeword_byte(const uint8_t *x, uint8_t bytes, uint8_t t)
{
    const int coded = cabc_tag_coded_index(t, bytes);
    const int delays[] = {0, 2, 3, 6, coded % 2 != 0 ? 1 : 5};
    uint8_t sum = cabc_tag_whitening(t);
    for (size_t tap = 0; tap < 5; tap++) {
        const int i = coded / 2 - delays[tap];
        sum ^= i >= 0 ? x[i] : (uint8_t)(x[i + bytes] << 1 | x[i + bytes] >> 7);
    }
    return sum;
}

#endif
