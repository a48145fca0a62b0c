/* The tag's message, codeword and header, as docs/air-protocol.md specifies them. The firmware, the
 * host's tag model and the decoder all use this one implementation. */
#ifndef CABC_CORE_FORMAT_H
#define CABC_CORE_FORMAT_H

#include "core/rom.h"

#include <stddef.h>
#include <stdint.h>

#define CABC_TAG_VERSION 1
#define CABC_TAG_LEAD_CHIPS 3
#define CABC_TAG_HEADER_SYMBOLS 16
#define CABC_TAG_HEADER_VALUES 1024
#define CABC_TAG_PARITY_STEP 512 /* what an odd sequence number adds to a header's value */
#define CABC_TAG_BLOCK_SYMBOLS 4
#define CABC_TAG_SIZES 5
#define CABC_TAG_MAX_PAYLOAD 32
#define CABC_TAG_MAX_MESSAGE_BYTES 40

struct cabc_tag_payload {
    uint8_t length;
    uint8_t data[CABC_TAG_MAX_PAYLOAD];
};

/* The bytes in a message of each size, and the header value of its block 0. */
uint8_t cabc_tag_size_bytes(uint8_t size);
uint16_t cabc_tag_size_place(uint8_t size);

/* The 16 bits of the header that has this value. */
extern const CABC_ROM uint16_t cabc_tag_header_words[CABC_TAG_HEADER_VALUES];
uint16_t cabc_tag_header_word(uint16_t value);

/* Writes the message with its CRC, and returns its size. */
uint8_t cabc_tag_pack(uint8_t id, uint16_t seq, const struct cabc_tag_payload *payload,
                      uint8_t message[CABC_TAG_MAX_MESSAGE_BYTES]);

/* Writes twice as many bytes as the message has. */
void cabc_tag_encode(const uint8_t *message, uint8_t bytes, uint8_t *codeword);

/* Byte t of a codeword is byte 7t of the code, whitened. */
#define CABC_TAG_STRIDE 7

static inline uint8_t cabc_tag_whitening(uint8_t t)
{
    return (uint8_t)(157 * t + 90);
}

/* Fills `data` with PRBS-15 (x^15 + x^14 + 1), from a state that the sequence number picks. */
void cabc_prbs(uint16_t seq, uint8_t *data, size_t length);

#endif
