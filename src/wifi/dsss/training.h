/* Once the header is read, it and the preamble are known symbols. They give the carrier offset, DC,
 * each antenna's response to a symbol, and its noise. */
#ifndef CABC_WIFI_DSSS_TRAINING_H
#define CABC_WIFI_DSSS_TRAINING_H

#include "wifi/dsss/replica.h"
#include "wifi/dsss/shaper.h"

void cabc_dsss_train(struct cabc_dsss_packet *packet, const struct cabc_dsss_shaper *shaper,
                     struct cabc_dsss_replica *replica);

#endif
