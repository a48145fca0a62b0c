/* The tag reader's observation of a packet whose data is unknown: too wide, with more streams than
 * we have antennas, or too dense for the SNR. The tag shows on the pilots as on any subcarrier. */
#ifndef CABC_WIFI_OFDM_BACKSCATTER_PILOTS_ALONE_H
#define CABC_WIFI_OFDM_BACKSCATTER_PILOTS_ALONE_H

#include "wifi/ofdm/backscatter/pilot_rotation.h"
#include "wifi/ofdm/symbols/packet.h"

/* Wrong decisions on a dense constellation hide the tag more than they show it. For such a packet,
 * returns the SNR of a flat channel with each stream's capacity, and for others infinity. */
float cabc_wifi_dense_snr(struct cabc_wifi_packet *packet);

/* Observes the headers whole, and after them only the pilots. Returns whether those held to the
 * end, so that no other packet can have been received meanwhile. */
bool cabc_wifi_observe_pilots(struct cabc_wifi_packet *packet, struct cabc_rotation_memory *memory,
                              struct cabc_tag_receiver *reader);

#endif
