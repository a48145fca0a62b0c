/* The header fields: from a layout to their bits, and back. */
#ifndef CABC_WIFI_FORMAT_SIGNAL_FIELDS_H
#define CABC_WIFI_FORMAT_SIGNAL_FIELDS_H

#include "wifi/format/layout.h"

/* Fills layout->headers from the rest of the layout. */
void cabc_ppdu_write_headers(struct cabc_ppdu_layout *layout);

/* Whether L-SIG has the right parity, a rate and a length. Its reserved bit may be anything. */
bool cabc_ppdu_l_sig_ok(uint64_t l_sig);

/* Whether it says 6 Mb/s, as every later format makes it say. The next symbols then tell which:
 *
 *     symbol 5          symbol 6
 *     in quadrature     in quadrature     HT
 *     in phase          in quadrature     VHT
 *     L-SIG again                         HE
 *     in phase          in phase          legacy
 */
bool cabc_ppdu_may_be_later(uint64_t l_sig);

/* Whether the CRC of the format's own header holds. Greenfield packets begin with an HT-SIG. */
bool cabc_ppdu_sig_a_ok(enum cabc_ppdu_format format, uint64_t sig_a);

/* Lays out a packet from its headers, or returns false if they are damaged or impossible. */
bool cabc_ppdu_read_headers(enum cabc_ppdu_format format, const struct cabc_ppdu_headers *headers,
                            struct cabc_ppdu_layout *layout);

/* The CRC of HT-SIG, of its successors and of A-MPDU delimiters, over the lowest `count` bits. */
uint8_t cabc_ppdu_crc8(uint64_t bits, unsigned count);

#endif
