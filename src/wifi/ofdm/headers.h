/* Decodes a packet's headers by two-step ML, so that a strong tag does not hide them, and tells the
 * formats apart as wifi/format/signal_fields.h describes. */
#ifndef CABC_WIFI_OFDM_HEADERS_H
#define CABC_WIFI_OFDM_HEADERS_H

#include "wifi/ofdm/symbols/packet.h"

/* The headers of any format end within this many samples of its start. */
#define WIFI_HEADER_SAMPLES (8 * PPDU_LEGACY_SYMBOL_SAMPLES)

/* Lays out the packet at packet->sync, or returns false if its headers are damaged. */
bool cabc_wifi_read_headers(struct cabc_wifi_packet *packet, bool ignores_tag);

/* Reads VHT-SIG-B, which is needed only to rebuild the source. */
void cabc_wifi_read_sig_b(struct cabc_wifi_packet *packet);

#endif
