/* A-MPDU: frames in one packet, each behind a delimiter on a multiple of four bytes.
 *
 *     | reserved 4 | length 12 | CRC 8 | 0x4e | frame ... | padding |
 */
#ifndef CABC_WIFI_FORMAT_AMPDU_H
#define CABC_WIFI_FORMAT_AMPDU_H

#include <stddef.h>
#include <stdint.h>

#define WIFI_DELIMITER_BYTES 4

size_t cabc_ampdu_bytes(size_t frames, size_t frame_bytes);

/* Aggregates frames of equal length that lie end to end. */
void cabc_ampdu_pack(const uint8_t *frames, size_t count, size_t frame_bytes, uint8_t *ampdu);

/* Finds the next frame at or after *offset, passing over damaged delimiters. Returns its length and
 * leaves *offset at its first byte, or returns 0 at the end. */
size_t cabc_ampdu_next(const uint8_t *ampdu, size_t bytes, size_t *offset);

#endif
