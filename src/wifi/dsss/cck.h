/* Demodulates CCK, at 5.5 and 11 Mb/s, with an MMSE decision-feedback equaliser whose decisions are
 * whole codewords.
 *
 * The forward filter works by overlap-save. 320 samples last as long as 176 chips, so their FFTs
 * share one grid of frequencies, and folding the one spectrum onto the other resamples to the chip
 * rate. The same pass combines the antennas and follows the timing. */
#ifndef CABC_WIFI_DSSS_CCK_H
#define CABC_WIFI_DSSS_CCK_H

#include "base/error.h"
#include "wifi/dsss/packet.h"

struct cabc_cck;

struct cabc_cck *cabc_cck_create(struct cabc_error *error);
void cabc_cck_destroy(struct cabc_cck *cck);

/* Decides the PSDU's symbols, going on from the header's last gain. Stops early if the signal
 * vanishes, or gives way to another. */
void cabc_cck_demodulate(struct cabc_cck *cck, struct cabc_dsss_packet *packet, float complex gain);

#endif
