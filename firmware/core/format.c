#include "core/format.h"

#include "core/crc.h"

#include <string.h>

enum {
    HEAD_BYTES = 4,
    CRC_BYTES = 4,
    CODE_MEMORY = 6,
};

uint8_t cabc_tag_size_bytes(uint8_t size)
{
    static const CABC_ROM uint8_t bytes[CABC_TAG_SIZES] = {12, 16, 24, 32, 40};
    return bytes[size];
}

uint16_t cabc_tag_size_place(uint8_t size)
{
    static const CABC_ROM uint16_t places[CABC_TAG_SIZES] = {0, 48, 112, 208, 336};
    return places[size];
}

/* The header code is linear: each bit that is set in a value adds one row to the mask. A whole
 * table lets a small processor find a header between two packets. */
#define FOR_1_BIT(sum) (sum), (sum) ^ 0x003f
#define FOR_2_BITS(sum) FOR_1_BIT(sum), FOR_1_BIT((sum) ^ 0x005c)
#define FOR_3_BITS(sum) FOR_2_BITS(sum), FOR_2_BITS((sum) ^ 0x009a)
#define FOR_4_BITS(sum) FOR_3_BITS(sum), FOR_3_BITS((sum) ^ 0x0119)
#define FOR_5_BITS(sum) FOR_4_BITS(sum), FOR_4_BITS((sum) ^ 0x0216)
#define FOR_6_BITS(sum) FOR_5_BITS(sum), FOR_5_BITS((sum) ^ 0x0415)
#define FOR_7_BITS(sum) FOR_6_BITS(sum), FOR_6_BITS((sum) ^ 0x0813)
#define FOR_8_BITS(sum) FOR_7_BITS(sum), FOR_7_BITS((sum) ^ 0x100e)
#define FOR_9_BITS(sum) FOR_8_BITS(sum), FOR_8_BITS((sum) ^ 0x200d)
#define FOR_10_BITS(sum) FOR_9_BITS(sum), FOR_9_BITS((sum) ^ 0x400b)

const CABC_ROM uint16_t cabc_tag_header_words[CABC_TAG_HEADER_VALUES] = {FOR_10_BITS(0xb4d2)};

uint16_t cabc_tag_header_word(uint16_t value)
{
    return cabc_tag_header_words[value % CABC_TAG_HEADER_VALUES];
}

uint8_t cabc_tag_pack(uint8_t id, uint16_t seq, const struct cabc_tag_payload *payload,
                      uint8_t message[CABC_TAG_MAX_MESSAGE_BYTES])
{
    uint8_t size = 0;
    while (cabc_tag_size_bytes(size) < HEAD_BYTES + payload->length + CRC_BYTES) {
        size++;
    }
    const uint8_t covered = (uint8_t)(cabc_tag_size_bytes(size) - CRC_BYTES);
    message[0] = (uint8_t)(CABC_TAG_VERSION << 6 | payload->length);
    message[1] = id;
    message[2] = (uint8_t)(seq >> 8);
    message[3] = (uint8_t)seq;
    memcpy(message + HEAD_BYTES, payload->data, payload->length);
    memset(message + HEAD_BYTES + payload->length, 0,
           (size_t)(covered - HEAD_BYTES - payload->length));
    cabc_crc32_write(message, covered, message + covered);
    return size;
}

/* The stride is odd, so the two generators take turns. A function of its own needs no frame
 * pointer, which leaves an AVR a register pair for the ring. */
__attribute__((noinline)) static void run_generators(const uint8_t *ring, uint8_t bytes,
                                                     uint8_t *codeword)
{
    const uint8_t *const wrap = ring + bytes;
    const uint8_t *oldest = ring;
    uint8_t whitening = cabc_tag_whitening(0);
    const uint8_t step = (uint8_t)(cabc_tag_whitening(1) - whitening);
    for (uint8_t pairs = bytes; pairs > 0; pairs--) {
        *codeword++ = oldest[6] ^ oldest[4] ^ oldest[3] ^ oldest[1] ^ oldest[0] ^ whitening;
        whitening += step;
        oldest += CABC_TAG_STRIDE / 2;
        if (oldest >= wrap) {
            oldest -= bytes;
        }
        *codeword++ = oldest[6] ^ oldest[5] ^ oldest[4] ^ oldest[3] ^ oldest[0] ^ whitening;
        whitening += step;
        oldest += CABC_TAG_STRIDE - CABC_TAG_STRIDE / 2;
        if (oldest >= wrap) {
            oldest -= bytes;
        }
    }
}

void cabc_tag_encode(const uint8_t *message, uint8_t bytes, uint8_t *codeword)
{
    /* The message after its own end, a bit further on, so that the trellis bites its tail. */
    uint8_t ring[CODE_MEMORY + CABC_TAG_MAX_MESSAGE_BYTES];
    for (uint8_t i = 0; i < (uint8_t)CODE_MEMORY; i++) {
        const uint8_t byte = message[bytes - CODE_MEMORY + i];
        ring[i] = (uint8_t)(byte << 1 | byte >> 7);
    }
    memcpy(ring + CODE_MEMORY, message, bytes);
    run_generators(ring, bytes, codeword);
}

void cabc_prbs(uint16_t seq, uint8_t *data, size_t length)
{
    /* The odd factor spreads neighbouring numbers, and the top bit keeps the state from zero. */
    uint16_t state = (uint16_t)(seq * 12075U) | 0x4000;
    for (size_t i = 0; i < length; i++) {
        data[i] = (uint8_t)(state >> 7 ^ state >> 6);
        state = (uint16_t)(state << 8 | data[i]);
    }
}
