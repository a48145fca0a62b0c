/* Least-squares fit of the channel to what the source sent. Once a packet has been decoded and
 * encoded again, all of it is training, even if some bits are wrong. */
#ifndef CABC_WIFI_OFDM_BACKSCATTER_FIT_H
#define CABC_WIFI_OFDM_BACKSCATTER_FIT_H

#include "wifi/ofdm/backscatter/model.h"

/* Improves the model's responses from the channel's symbols, from `first` on, taking one run of
 * four in every `stride`. Sets the gains and errors of those symbols. */
void cabc_wifi_fit(struct cabc_wifi_model *model, size_t first, size_t stride);

/* After a fit with a stride of 1: the mean error of the data symbols that are no outliers. */
float cabc_wifi_typical_error(const struct cabc_wifi_packet *packet);

/* A jump in phase at each flip of a tag belongs to its path, not to the carrier. Moves it there
 * from the gains of the data symbols before `end`. */
void cabc_wifi_align_states(const struct cabc_wifi_model *model, size_t tag, size_t end);

#endif
