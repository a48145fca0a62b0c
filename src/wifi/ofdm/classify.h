/* Decodes a packet's headers, and tells the generations of Wi-Fi apart.
 *
 * Each one marks itself by which of the symbols after the LTF carry their BPSK in quadrature:
 *
 *     symbol            4     5     6
 *     802.11a/g         I     any data
 *     802.11n           I     Q     Q
 *     its greenfield    Q     Q
 *     802.11ac          I     I     Q
 *     802.11ax and on   I     symbol 4 again
 */
#ifndef CABC_WIFI_OFDM_CLASSIFY_H
#define CABC_WIFI_OFDM_CLASSIFY_H

#include "wifi/ofdm/packet.h"

/* Needs the symbols before HT-STF, and the legacy channel. Returns CABC_COUNT_HEADERS with the
 * packet's mode and headers filled in, or else the counter of the reason to pass it over. */
enum cabc_counter cabc_wifi_classify(struct cabc_wifi_packet *packet);

#endif
