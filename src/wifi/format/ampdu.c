#include "wifi/format/ampdu.h"

#include "base/numeric.h"
#include "wifi/format/signal_fields.h"

#include <string.h>

enum {
    END_OF_FRAMES = 1,
    SIGNATURE = 0x4e,
    LOW_LENGTHS = 1 << 12,
};

static size_t padded(size_t bytes)
{
    return (bytes + 3) / 4 * 4;
}

size_t cabc_ampdu_bytes(size_t frames, size_t frame_bytes)
{
    return frames * WIFI_DELIMITER_BYTES + (frames - 1) * padded(frame_bytes) + frame_bytes;
}

static void write_delimiter(size_t length, bool end, uint8_t *delimiter)
{
    const size_t head = length % LOW_LENGTHS << 4 | length / LOW_LENGTHS << 2 | end;
    delimiter[0] = (uint8_t)head;
    delimiter[1] = (uint8_t)(head >> 8);
    delimiter[2] = cabc_ppdu_crc8(head, 16);
    delimiter[3] = SIGNATURE;
}

void cabc_psdu_pack(const struct cabc_ppdu_layout *layout, const uint8_t *frames, size_t count,
                    size_t frame_bytes, uint8_t *psdu)
{
    if (!layout->mode.aggregated) {
        memcpy(psdu, frames, frame_bytes);
        return;
    }
    /* From VHT on, a frame that is sent alone has EOF set. */
    const bool alone = count == 1 && layout->mode.format != PPDU_HT;
    memset(psdu, 0, layout->psdu_bytes);
    size_t at = 0;
    for (size_t i = 0; i < count; i++, at += WIFI_DELIMITER_BYTES + padded(frame_bytes)) {
        write_delimiter(frame_bytes, alone, psdu + at);
        memcpy(psdu + at + WIFI_DELIMITER_BYTES, frames + i * frame_bytes, frame_bytes);
    }
    for (; at + WIFI_DELIMITER_BYTES <= layout->psdu_bytes; at += WIFI_DELIMITER_BYTES) {
        write_delimiter(0, true, psdu + at);
    }
}

/* Whether a delimiter stands at `at`, with a frame that fits. */
static bool read_delimiter(const uint8_t *ampdu, size_t bytes, bool is_ht, size_t at,
                           size_t *length)
{
    const unsigned head = ampdu[at] | (unsigned)ampdu[at + 1] << 8;
    *length = (head >> 4) + (is_ht ? 0 : (head >> 2 & 3) * LOW_LENGTHS);
    return ampdu[at + 3] == SIGNATURE && ampdu[at + 2] == cabc_ppdu_crc8(head, 16) &&
           at + WIFI_DELIMITER_BYTES + *length <= bytes;
}

static size_t next_subframe(const uint8_t *ampdu, size_t bytes, bool is_ht, size_t *offset)
{
    for (size_t at = padded(*offset); at + WIFI_DELIMITER_BYTES < bytes;
         at += WIFI_DELIMITER_BYTES) {
        size_t length = 0;
        if (read_delimiter(ampdu, bytes, is_ht, at, &length) && length > 0) {
            *offset = at + WIFI_DELIMITER_BYTES;
            return length;
        }
    }
    return 0;
}

size_t cabc_psdu_next_frame(const struct cabc_ppdu_layout *layout, const uint8_t *psdu,
                            size_t *offset)
{
    const size_t length =
        layout->mode.aggregated
            ? next_subframe(psdu, layout->psdu_bytes, layout->mode.format == PPDU_HT, offset)
            : 0;
    return length == 0 && *offset == 0 ? layout->psdu_bytes : length;
}

bool cabc_psdu_is_whole(const struct cabc_ppdu_layout *layout, const uint8_t *psdu)
{
    const bool is_ht = layout->mode.format == PPDU_HT;
    size_t length = 0;
    for (size_t at = 0; layout->mode.aggregated && at + WIFI_DELIMITER_BYTES < layout->psdu_bytes;
         at += WIFI_DELIMITER_BYTES + padded(length)) {
        if (!read_delimiter(psdu, layout->psdu_bytes, is_ht, at, &length)) {
            return false;
        }
        if (!is_ht && length == 0 && (psdu[at] & END_OF_FRAMES) != 0) {
            break;
        }
    }
    return true;
}
