#include "waveform/payload.h"

#include <string.h>

/* The register of the whitening sequence, x^15 + x^14 + 1, at the start of every frame. */
#define WHITENING_SEED 0x4a80

static unsigned whitening_byte(unsigned *state)
{
    const unsigned byte = (*state ^ *state >> 1) & 0xff;
    *state = *state >> 8 | byte << 7;
    return byte;
}

void cabc_payload_map(const uint8_t *frame, size_t bytes, enum cabc_source_alphabet alphabet,
                      size_t count, float complex *points)
{
    float complex table[CABC_MAX_SOURCE_POINTS];
    for (unsigned bits = 0; bits < 1U << alphabet; bits++) {
        table[bits] = cabc_source_point(alphabet, bits);
    }
    unsigned state = WHITENING_SEED;
    unsigned held = 0;
    unsigned held_bits = 0;
    for (size_t i = 0, next = 0; i < count; i++) {
        if (held_bits < alphabet) {
            held |= ((next < bytes ? frame[next++] : 0) ^ whitening_byte(&state)) << held_bits;
            held_bits += 8;
        }
        points[i] = table[held & ((1U << alphabet) - 1)];
        held >>= alphabet;
        held_bits -= alphabet;
    }
}

/* QPSK's bits are the signs of I and Q, which is several times faster than slicing. */
static unsigned qpsk_byte(const float complex *points)
{
    uint64_t signs = 0; /* those of I gather from bit 0, and those of Q from bit 32 */
#pragma GCC unroll 4
    for (unsigned i = 0; i < 4; i++) {
        uint32_t axes[2];
        memcpy(axes, &points[i], sizeof axes);
        signs |= (((uint64_t)axes[1] << 32 | axes[0]) & 0x8000000080000000) >> (31 - 2 * i);
    }
    return ~(unsigned)(signs | signs >> 31);
}

void cabc_payload_unmap(const float complex *points, enum cabc_source_alphabet alphabet,
                        size_t bytes, uint8_t *frame)
{
    unsigned state = WHITENING_SEED;
    if (alphabet == CABC_QPSK) {
        for (size_t i = 0; i < bytes; i++) {
            frame[i] = (uint8_t)(qpsk_byte(points + 4 * i) ^ whitening_byte(&state));
        }
        return;
    }
    unsigned held = 0;
    unsigned held_bits = 0;
    for (size_t i = 0; i < bytes; i++, held >>= 8, held_bits -= 8) {
        for (; held_bits < 8; held_bits += alphabet) {
            held |= cabc_source_bits(alphabet, *points++) << held_bits;
        }
        frame[i] = (uint8_t)(held ^ whitening_byte(&state));
    }
}
