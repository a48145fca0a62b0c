/* Searches the stream for preambles (IEEE 802.11-2020, 17.3.3).
 *
 * The short training field (STF) repeats every 16 samples for ten periods, and then stops
 * repeating. The search compares the repetition in a window with that in the window after it, both
 * as shares of the power. Level cancels in the share, a steady tone in the comparison, and DC
 * because each period is taken without its own mean.
 *
 * A collision, a squelch or slow gain control can cost a packet its STF. So a strong repetition of
 * 64 samples, as in the long training field (LTF), makes a candidate too. */
#ifndef CABC_WIFI_SYNC_SCAN_H
#define CABC_WIFI_SYNC_SCAN_H

#include "dsp/history.h"
#include "wifi/sync/scan_kernel.h"

/* Samples that the search reads past the last position that it tests. */
#define WIFI_SCAN_LOOKAHEAD ((SCAN_STEP + SCAN_BEYOND) * SCAN_BLOCK)

struct cabc_wifi_scanner {
    const struct cabc_scan_kernel *kernel;
    struct cabc_scan_thresholds thresholds;
    size_t batch_places; /* small after a packet, as the next may be close */
    /* The sum of all antennas first. Then, if there are several, each one alone, since another may
     * be loud and hold nothing but noise. */
    struct cabc_scan_batch batch[1 + CABC_MAX_ANTENNAS];
};

struct cabc_wifi_candidate {
    int64_t start;  /* good to a period or two */
    double cfo_rad; /* per sample; at 20 MS/s within 625 kHz, or 156 kHz with no STF */
};

void cabc_wifi_scanner_init(struct cabc_wifi_scanner *scanner, size_t antennas,
                            enum cabc_simd simd);

/* Tests every 16th position from *position on, below `limit`. Stops at the first candidate, and
 * leaves *position where the search should resume if that comes to nothing. */
bool cabc_wifi_scan(struct cabc_wifi_scanner *scanner, const struct cabc_history *history,
                    int64_t *position, int64_t limit, struct cabc_wifi_candidate *candidate);

#endif
