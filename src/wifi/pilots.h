/* Reading the four pilot subcarriers. */
#ifndef CABC_WIFI_PILOTS_H
#define CABC_WIFI_PILOTS_H

#include "wifi/packet.h"

/* Each pilot of a symbol times the conjugate of what `h` would make of it, over all antennas. */
void cabc_wifi_match_pilots(const struct cabc_wifi_packet *packet, size_t symbol,
                            const struct cabc_response *h, float complex matched[WIFI_PILOTS]);

/* The power of `h` at a pilot, over all antennas. */
float cabc_wifi_pilot_power(const struct cabc_wifi_packet *packet, const struct cabc_response *h,
                            size_t pilot);

/* The same two, summed over the pilots. */
float complex cabc_wifi_pilots_sum(const struct cabc_wifi_packet *packet, size_t symbol,
                                   const struct cabc_response *h);
float cabc_wifi_pilots_power(const struct cabc_wifi_packet *packet, const struct cabc_response *h);

#endif
