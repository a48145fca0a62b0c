/* A textbook receiver for one packet whose start is known: least-squares training, zero forcing and
 * pilot tracking. It tests the formats apart from cabc's own receiver. */
#ifndef CABC_TESTS_SUPPORT_PLAIN_RECEIVER_H
#define CABC_TESTS_SUPPORT_PLAIN_RECEIVER_H

#include "wifi/format/codec.h"

struct plain_reception {
    bool headers_ok;
    struct cabc_ppdu_layout layout;
    struct cabc_ppdu_decoded decoded; /* if the packet has no obstacle */
    /* What is left of the symbols after taking away the channel times the symbols rebuilt from the
     * decoded bits, as a share of their power: in the worst symbol from L-SIG on. Of a packet with
     * an obstacle, only the pilots of the data count. */
    double worst_residual;
};

/* One or two antennas, each from the packet's first sample. `part` is the 20 MHz that they hold of
 * a wide packet. The result lasts until the next call. */
const struct plain_reception *receive_plainly(struct cabc_ppdu_codec *codec,
                                              const float complex *const *samples, size_t antennas,
                                              unsigned part);

#endif
