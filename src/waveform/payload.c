#include "waveform/payload.h"

#include "base/fcs.h"

#include <string.h>

/* The register of the whitening sequence, x^15 + x^14 + 1, at the start of every frame. */
#define WHITENING_SEED 0x4a80

static unsigned whitening_byte(unsigned *state)
{
    const unsigned byte = (*state ^ *state >> 1) & 0xff;
    *state = *state >> 8 | byte << 7;
    return byte;
}

static size_t header_points(enum cabc_source_alphabet alphabet)
{
    return 8 * CABC_PAYLOAD_HEADER_BYTES / alphabet;
}

static void map(const uint8_t *data, size_t bytes, enum cabc_source_alphabet alphabet,
                unsigned *state, size_t count, float complex *points)
{
    float complex table[CABC_MAX_SOURCE_POINTS];
    for (unsigned bits = 0; bits < 1U << alphabet; bits++) {
        table[bits] = cabc_source_point(alphabet, bits);
    }
    unsigned held = 0;
    unsigned held_bits = 0;
    for (size_t i = 0, next = 0; i < count; i++) {
        if (held_bits < alphabet) {
            held |= ((next < bytes ? data[next++] : 0) ^ whitening_byte(state)) << held_bits;
            held_bits += 8;
        }
        points[i] = table[held & ((1U << alphabet) - 1)];
        held >>= alphabet;
        held_bits -= alphabet;
    }
}

void cabc_payload_whitening(size_t count, float complex *points)
{
    unsigned state = WHITENING_SEED;
    map(NULL, 0, CABC_QPSK, &state, count, points);
}

void cabc_payload_map(const uint8_t *frame, size_t bytes, enum cabc_source_alphabet alphabet,
                      size_t count, float complex *points)
{
    uint8_t header[CABC_PAYLOAD_HEADER_BYTES] = {(uint8_t)bytes, (uint8_t)(bytes >> 8)};
    cabc_fcs_write(header, sizeof header);
    const size_t first = header_points(alphabet);
    unsigned state = WHITENING_SEED;
    map(header, sizeof header, alphabet, &state, first, points);
    map(frame, bytes, alphabet, &state, count - first, points + first);
}

/* QPSK's bits are the signs of I and Q, which is several times faster than slicing. */
static uint32_t qpsk_word(const float complex *points)
{
    typedef uint32_t two_points __attribute__((vector_size(2 * sizeof *points)));
    two_points signs = {0}; /* each lane gathers every fourth bit */
#pragma GCC unroll 8
    for (size_t i = 0; i < 16; i += 2) {
        two_points axes;
        memcpy(&axes, &points[i], sizeof axes);
        signs = signs >> 4 | (axes & 0x80000000);
    }
    return ~(signs[0] >> 3 | signs[1] >> 2 | signs[2] >> 1 | signs[3]);
}

/* Returns the whitening's state afterwards. */
static unsigned unmap(const float complex *points, enum cabc_source_alphabet alphabet,
                      unsigned state, size_t bytes, uint8_t *data)
{
    for (; alphabet == CABC_QPSK && bytes >= 4; bytes -= 4, points += 16) {
        const uint32_t word = qpsk_word(points);
#pragma GCC unroll 4
        for (unsigned shift = 0; shift < 32; shift += 8) {
            *data++ = (uint8_t)(word >> shift ^ whitening_byte(&state));
        }
    }
    unsigned held = 0;
    unsigned held_bits = 0;
    for (size_t i = 0; i < bytes; i++, held >>= 8, held_bits -= 8) {
        for (; held_bits < 8; held_bits += alphabet) {
            held |= cabc_source_bits(alphabet, *points++) << held_bits;
        }
        data[i] = (uint8_t)(held ^ whitening_byte(&state));
    }
    return state;
}

size_t cabc_payload_length(const float complex *points, enum cabc_source_alphabet alphabet)
{
    uint8_t header[CABC_PAYLOAD_HEADER_BYTES];
    unmap(points, alphabet, WHITENING_SEED, sizeof header, header);
    return cabc_fcs_ok(header, sizeof header) ? header[0] | (size_t)header[1] << 8 : 0;
}

void cabc_payload_unmap(const float complex *points, enum cabc_source_alphabet alphabet,
                        size_t bytes, uint8_t *frame)
{
    uint8_t header[CABC_PAYLOAD_HEADER_BYTES];
    const unsigned state = unmap(points, alphabet, WHITENING_SEED, sizeof header, header);
    unmap(points + header_points(alphabet), alphabet, state, bytes, frame);
}
