/* Channel estimation from the long training fields (IEEE 802.11-2020, 17.3.3 and 19.3.9.4.6). */
#ifndef CABC_WIFI_OFDM_TRAINING_H
#define CABC_WIFI_OFDM_TRAINING_H

#include "wifi/ofdm/packet.h"

/* Transforms the symbols before the data, and estimates the legacy channel and the noise. The tag
 * is at rest during the first half of the L-LTF and flipped during the second, so their mean is the
 * direct path and their difference the tag's. */
void cabc_wifi_train_legacy(struct cabc_wifi_packet *packet);

/* HE's headers have four more subcarriers, which L-SIG and RL-SIG train. */
void cabc_wifi_train_he_edges(struct cabc_wifi_packet *packet);

/* Estimates the channel of the data from the LTFs of HT, VHT or HE, which do not show the tag's
 * path. For a wide packet, also finds which 20 MHz of it these are. */
void cabc_wifi_train_mapped(struct cabc_wifi_packet *packet);

#endif
