/* Builds the tag's trace in the time domain: a matched filter on what the direct path leaves over.
 * Unlike the FFT's window, it uses the prefix too, and shows the tag's edges wherever they lie. */
#ifndef CABC_WIFI_OFDM_TAG_TRACE_H
#define CABC_WIFI_OFDM_TAG_TRACE_H

#include "wifi/ofdm/tag_path.h"

#define WIFI_MAX_SLICES (WIFI_MAX_SAMPLES / TRACE_SLICE)

/* Fills `totals`, which has room for WIFI_MAX_SLICES + 1. The shape axis is scaled to the energy
 * of the direct path; `shape` may be NULL if there is none. `level` is the tag's power over the
 * direct path's. */
struct cabc_trace cabc_wifi_trace(const struct cabc_wifi_packet *packet,
                                  const struct cabc_wifi_fit *fit,
                                  const struct cabc_response *shape, float level,
                                  struct cabc_slice *totals);

#endif
