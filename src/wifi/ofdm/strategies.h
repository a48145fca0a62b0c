/* The default receiver: ways to make soft bits, tried from the cheapest on until the frames are
 * good. */
#ifndef CABC_WIFI_OFDM_STRATEGIES_H
#define CABC_WIFI_OFDM_STRATEGIES_H

#include "wifi/ofdm/attempt.h"

void cabc_wifi_decode_best(struct cabc_wifi_attempt *attempt, bool may_retry);

#endif
