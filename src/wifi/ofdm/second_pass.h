/* Soft bits for a second attempt at a packet whose FCS failed. Most of the first attempt's bits
 * were right, so the fit to them knows more than the training did: a cleaner channel, each symbol's
 * own phase, which subcarriers suffer interference, and where the tag's edges cut the symbols. */
#ifndef CABC_WIFI_OFDM_SECOND_PASS_H
#define CABC_WIFI_OFDM_SECOND_PASS_H

#include "wifi/ofdm/observe.h"

/* The strongest tag's share in a fitted packet. */
struct cabc_fitted_tag {
    bool seen;
    float noise_power; /* without the tag's share */
    /* These hold only if the tag was seen and is strong enough to matter. */
    bool matters;
    float mean_state; /* over the data; the mean channel holds so much of h_tag */
    struct cabc_response h_tag;
};

/* Regresses the fit's residuals on the states that the reader found. */
void cabc_wifi_fit_tag(struct cabc_fitted_tag *tag, const struct cabc_wifi_packet *packet,
                       const struct cabc_wifi_fit *fit, const struct cabc_ofdm_observer *observer,
                       const struct cabc_tag_receiver *tags);

/* Uses up the fit's residuals. */
void cabc_wifi_equalise_again(struct cabc_wifi_packet *packet, struct cabc_wifi_fit *fit,
                              const struct cabc_fitted_tag *tag,
                              const struct cabc_tag_receiver *tags);

#endif
