/* CP sync: what the cyclic prefixes of the data symbols add to the preamble's measurements. */
#ifndef CABC_WIFI_SYNC_PREFIXES_H
#define CABC_WIFI_SYNC_PREFIXES_H

#include "dsp/cp_sync.h"
#include "dsp/history.h"
#include "dsp/kernels.h"
#include "wifi/format/layout.h"
#include "wifi/sync/sync.h"

#define WIFI_SYMBOL_SHAPES 5

struct cabc_wifi_prefix_sync {
    const struct cabc_kernels *kernels;
    struct cabc_cp_sync *of_shape[WIFI_SYMBOL_SHAPES]; /* for each FFT size and prefix */
};

/* It starts out as {0}, and is to be released also after a failure. */
enum cabc_status cabc_wifi_prefix_sync_init(struct cabc_wifi_prefix_sync *prefixes, size_t antennas,
                                            enum cabc_simd simd, struct cabc_error *error);
void cabc_wifi_prefix_sync_release(struct cabc_wifi_prefix_sync *prefixes);

/* Refines the carrier offset, places the FFT window where symbols overlap least, and sets the drift
 * if it is gross. Where the preamble could not give the DC, the data's mean does. */
void cabc_wifi_sync_to_prefixes(const struct cabc_wifi_prefix_sync *prefixes,
                                const struct cabc_history *history,
                                const struct cabc_ppdu_layout *layout, struct cabc_wifi_sync *sync);

#endif
