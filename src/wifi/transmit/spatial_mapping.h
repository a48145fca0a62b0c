/* How space-time streams reach the antennas. Each antenna sends the legacy fields with a cyclic
 * shift of its own. From the STF on, the shifts are larger, and a beamformer steers as well. */
#ifndef CABC_WIFI_TRANSMIT_SPATIAL_MAPPING_H
#define CABC_WIFI_TRANSMIT_SPATIAL_MAPPING_H

#include "wifi/format/layout.h"

#include <complex.h>

#define WIFI_MAX_TX_ANTENNAS 4

/* On each subcarrier, from each stream to each antenna. The antennas' powers add up to that of one
 * stream. */
struct cabc_spatial_mapping {
    _Alignas(64) float complex gain[WIFI_MAX_TX_ANTENNAS][PPDU_MAX_STREAMS][PPDU_MAX_BINS];
};

/* Of the legacy fields, which have one stream on 64 bins. */
void cabc_map_legacy_fields(const struct cabc_ppdu_layout *layout, size_t antennas,
                            struct cabc_spatial_mapping *mapping);

/* Of the rest, on the bins of layout->tones. Without beamforming the antennas take the streams in
 * turn. With it, the streams are steered to a receiver whose channel the seed draws. */
void cabc_map_streams(const struct cabc_ppdu_layout *layout, size_t antennas,
                      uint64_t steering_seed, struct cabc_spatial_mapping *mapping);

#endif
