/* Demodulates complementary code keying (CCK), at 5.5 and 11 Mb/s: decides whole codewords behind a
 * decision-feedback equaliser, while following the carrier and the clock. */
#ifndef CABC_WIFI_DSSS_CCK_H
#define CABC_WIFI_DSSS_CCK_H

#include "wifi/dsss/equaliser.h"

/* Decides the PSDU's symbols, going on from the header's last gain. Stops early if the signal
 * vanishes, or gives way to another. */
void cabc_cck_demodulate(struct cabc_cck_equaliser *equaliser,
                         const struct cabc_dsss_shaper *shaper, struct cabc_dsss_packet *packet,
                         float complex gain);

#endif
