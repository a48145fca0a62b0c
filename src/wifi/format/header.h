/* The bits of SIGNAL and HT-SIG, with the first on the air lowest.
 *
 *     SIGNAL  | rate 4 | reserved 1 | length 12 | parity 1 | tail 6 |
 *     HT-SIG  | MCS 7 | 40 MHz 1 | length 16 | smoothing 1 | not sounding 1 | reserved 1 |
 *               aggregation 1 | STBC 2 | LDPC 1 | short guard 1 | extra LTFs 2 | CRC 8 | tail 6 |
 */
#ifndef CABC_WIFI_FORMAT_HEADER_H
#define CABC_WIFI_FORMAT_HEADER_H

#include "wifi/format/phy.h"

enum {
    WIFI_SIGNAL_BITS = 24,
    WIFI_HT_SIG_BITS = 48,
};

/* The CRC of HT-SIG and of A-MPDU delimiters, over the lowest `count` bits. */
uint8_t cabc_wifi_crc8(uint64_t bits, unsigned count);

uint64_t cabc_wifi_signal(const struct cabc_wifi_mode *mode);
uint64_t cabc_wifi_ht_sig(const struct cabc_wifi_mode *mode);

/* Returns whether the field is well formed. Later kinds of packet all claim 6 Mb/s here, with a
 * length that covers their duration. */
bool cabc_wifi_parse_signal(uint64_t bits, struct cabc_wifi_mode *mode);

/* Returns CABC_COUNT_HEADERS for a packet that cabc decodes, CABC_COUNT_HEADERS_BAD for a wrong
 * CRC, or else the counter of the feature that it lacks. */
enum cabc_counter cabc_wifi_parse_ht_sig(uint64_t bits, struct cabc_wifi_mode *mode);

#endif
