/* A-MPDU (IEEE 802.11-2020, 9.7): frames in one packet, each behind a delimiter on a multiple of
 * four bytes. HT leaves the first four bits reserved. VHT and HE fill their last symbol with empty
 * delimiters that have EOF set.
 *
 *     | EOF 1 | reserved 1 | length, high 2 | length, low 12 | CRC 8 | 0x4e | frame ... | padding |
 */
#ifndef CABC_WIFI_FORMAT_AMPDU_H
#define CABC_WIFI_FORMAT_AMPDU_H

#include "wifi/format/layout.h"

#define WIFI_DELIMITER_BYTES 4

size_t cabc_ampdu_bytes(size_t frames, size_t frame_bytes);

/* Writes the layout's PSDU from frames of equal length that lie end to end. */
void cabc_psdu_pack(const struct cabc_ppdu_layout *layout, const uint8_t *frames, size_t count,
                    size_t frame_bytes, uint8_t *psdu);

/* Finds the next frame at or after *offset, passing over damaged delimiters. Returns its length and
 * leaves *offset at its first byte, or returns 0 at the end. A PSDU that is not aggregated, or in
 * which no delimiter has survived, is one frame. */
size_t cabc_psdu_next_frame(const struct cabc_ppdu_layout *layout, const uint8_t *psdu,
                            size_t *offset);

/* Whether no frame can be hidden behind a damaged delimiter. */
bool cabc_psdu_is_whole(const struct cabc_ppdu_layout *layout, const uint8_t *psdu);

#endif
