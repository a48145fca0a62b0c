#include "wifi/format/ampdu.h"

#include "wifi/format/header.h"

#include <string.h>

enum {
    SIGNATURE = 0x4e,
};

static size_t padded(size_t bytes)
{
    return (bytes + 3) / 4 * 4;
}

size_t cabc_ampdu_bytes(size_t frames, size_t frame_bytes)
{
    return frames * WIFI_DELIMITER_BYTES + (frames - 1) * padded(frame_bytes) + frame_bytes;
}

void cabc_ampdu_pack(const uint8_t *frames, size_t count, size_t frame_bytes, uint8_t *ampdu)
{
    const unsigned head = (unsigned)frame_bytes << 4;
    const uint8_t delimiter[] = {(uint8_t)head, (uint8_t)(head >> 8), cabc_wifi_crc8(head, 16),
                                 SIGNATURE};
    memset(ampdu, 0, cabc_ampdu_bytes(count, frame_bytes));
    for (size_t i = 0; i < count; i++) {
        uint8_t *subframe = ampdu + i * (WIFI_DELIMITER_BYTES + padded(frame_bytes));
        memcpy(subframe, delimiter, WIFI_DELIMITER_BYTES);
        memcpy(subframe + WIFI_DELIMITER_BYTES, frames + i * frame_bytes, frame_bytes);
    }
}

size_t cabc_ampdu_next(const uint8_t *ampdu, size_t bytes, size_t *offset)
{
    for (size_t at = padded(*offset); at + WIFI_DELIMITER_BYTES < bytes;
         at += WIFI_DELIMITER_BYTES) {
        const unsigned head = ampdu[at] | (unsigned)ampdu[at + 1] << 8;
        const size_t length = head >> 4;
        if (ampdu[at + 3] == SIGNATURE && ampdu[at + 2] == cabc_wifi_crc8(head, 16) && length > 0 &&
            at + WIFI_DELIMITER_BYTES + length <= bytes) {
            *offset = at + WIFI_DELIMITER_BYTES;
            return length;
        }
    }
    return 0;
}
