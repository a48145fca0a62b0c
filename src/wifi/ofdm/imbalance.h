/* The receiver's IQ imbalance, which adds an image: a share of the signal's conjugate. It is learnt
 * from the packets that decode, and taken out of all that follow. */
#ifndef CABC_WIFI_OFDM_IMBALANCE_H
#define CABC_WIFI_OFDM_IMBALANCE_H

#include "wifi/ofdm/symbols/packet.h"

/* What the packets so far have shown. It starts out as {0}. */
struct cabc_wifi_imbalance {
    float complex image[CABC_MAX_ANTENNAS];
    float precision[CABC_MAX_ANTENNAS]; /* 1 / its variance */
    size_t packets;
};

/* Sets each antenna's image, where there surely is one. */
void cabc_wifi_recall_imbalance(const struct cabc_wifi_imbalance *imbalance,
                                struct cabc_wifi_packet *packet);

/* Needs a packet that was decoded without error, and then observed; or one that was skipped,
 * whose headers then serve. */
void cabc_wifi_learn_imbalance(struct cabc_wifi_imbalance *imbalance,
                               struct cabc_wifi_packet *packet);

/* A gross imbalance lets no dense constellation decode, but shows blindly: the mean of OFDM's
 * square is zero without an image. Returns whether that gave the packet other images. */
bool cabc_wifi_guess_imbalance(struct cabc_wifi_packet *packet);

#endif
