/* The receiver's IQ imbalance, found blindly. OFDM is circular: the mean of its square is zero,
 * unless an image of it has been added. */
#ifndef CABC_WIFI_SYNC_IMBALANCE_H
#define CABC_WIFI_SYNC_IMBALANCE_H

#include "dsp/history.h"
#include "dsp/kernels.h"
#include "wifi/format/layout.h"
#include "wifi/sync/sync.h"

/* What the packets so far have shown. It starts out as {0}. */
struct cabc_wifi_imbalance {
    float complex image[CABC_MAX_ANTENNAS];
    float samples[CABC_MAX_ANTENNAS];
};

/* Sets each antenna's image from the samples after the preamble of a packet that is dense enough to
 * need it. If the preamble could not give the DC, they give that too. */
void cabc_wifi_measure_imbalance(struct cabc_wifi_imbalance *imbalance,
                                 const struct cabc_kernels *kernels,
                                 const struct cabc_history *history,
                                 const struct cabc_ppdu_layout *layout,
                                 struct cabc_wifi_sync *sync);

#endif
