/* Strings of packed bits, the first lowest. These touch up to eight bytes beyond the bits named. */
#ifndef CABC_FEC_BITS_H
#define CABC_FEC_BITS_H

#include <endian.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* The whole bytes that a word is sure to hold, wherever in a byte it begins. */
#define CABC_BITS_AT_ONCE 56

/* At least CABC_BITS_AT_ONCE bits, from bit `at` on. */
static inline uint64_t cabc_bits_load(const uint8_t *bits, size_t at)
{
    uint64_t word = 0;
    memcpy(&word, bits + at / 8, sizeof word);
    return le64toh(word) >> at % 8;
}

/* Writes CABC_BITS_AT_ONCE bits or more from `at` on, and keeps those before it. */
static inline void cabc_bits_append(uint8_t *bits, size_t at, uint64_t value)
{
    const uint64_t word = htole64((bits[at / 8] & ((1U << at % 8) - 1)) | value << at % 8);
    memcpy(bits + at / 8, &word, sizeof word);
}

/* Spoils the bits that follow the copy. */
static inline void cabc_bits_copy(const uint8_t *from, size_t from_bit, size_t count, uint8_t *to,
                                  size_t to_bit)
{
    const size_t shift = to_bit % 8;
    uint8_t *out = to + to_bit / 8;
    uint64_t carry = shift == 0 ? 0 : *out & ((1U << shift) - 1);
    for (size_t done = 0; done < count; done += CABC_BITS_AT_ONCE) {
        const uint64_t word = carry | cabc_bits_load(from, from_bit + done) << shift;
        const uint64_t stored = htole64(word);
        memcpy(out + done / 8, &stored, sizeof stored);
        carry = word >> CABC_BITS_AT_ONCE & ((1U << shift) - 1);
    }
}

#endif
