/* Channel estimation from the LTFs of HT, VHT and HE (IEEE 802.11-2020, 19.3.9.4.6), which follow
 * the transmitter's mapping of streams to antennas. They do not show the tag's path. */
#ifndef CABC_WIFI_OFDM_SYMBOLS_MAPPED_TRAINING_H
#define CABC_WIFI_OFDM_SYMBOLS_MAPPED_TRAINING_H

#include "wifi/ofdm/symbols/packet.h"

/* Estimates the channel of the data. For a wide packet, first finds which 20 MHz of it these are.
 */
void cabc_wifi_train_mapped(struct cabc_wifi_packet *packet);

/* For a channel that changes within an HE packet: equalises each run of data with the training
 * just before it. */
void cabc_wifi_equalise_by_midambles(struct cabc_wifi_packet *packet);

#endif
