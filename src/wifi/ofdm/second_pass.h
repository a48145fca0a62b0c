/* Soft bits for a second attempt at a packet whose FCS failed. Most of the first attempt's bits
 * were right, so the fit to them knows more than the training did: a cleaner channel, each symbol's
 * own phase, which subcarriers suffer interference, and where the tag's edges cut the symbols. */
#ifndef CABC_WIFI_OFDM_SECOND_PASS_H
#define CABC_WIFI_OFDM_SECOND_PASS_H

#include "wifi/ofdm/tag_reader.h"

/* Uses up the fit's residuals. */
void cabc_wifi_equalise_again(struct cabc_wifi_packet *packet, struct cabc_wifi_fit *fit,
                              const struct cabc_wifi_tag_reader *tag);

#endif
