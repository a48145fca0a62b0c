/* From samples to subcarriers, following the carrier's offset and the sample clock's drift. */
#ifndef CABC_WIFI_OFDM_TRANSFORM_H
#define CABC_WIFI_OFDM_TRANSFORM_H

#include "wifi/ofdm/packet.h"

/* Samples that may be read past the end of a packet of this length, as its clock drifts. */
static inline int64_t cabc_wifi_drift_margin(size_t samples)
{
    return WIFI_PREFIX + (int64_t)samples / 1024;
}

/* Transforms symbols first to end - 1, which have the same prefix, with their windows `shift`
 * samples late. */
void cabc_wifi_transform(struct cabc_wifi_packet *packet, size_t first, size_t end, int shift);

/* Transforms the symbols from the LTF up to `end`, where drift is still negligible. */
void cabc_wifi_transform_preamble(struct cabc_wifi_packet *packet, size_t end);

/* Refines the carrier offset and the window, and takes a first look at the drift, from the cyclic
 * prefixes of the data symbols. The preamble is stale afterwards. */
struct cabc_cp_drift cabc_wifi_follow_prefixes(struct cabc_wifi_packet *packet);

/* Transforms the data symbols, and measures the drift exactly from their pilots. */
void cabc_wifi_transform_data(struct cabc_wifi_packet *packet, struct cabc_cp_drift coarse);

/* Writes `count` corrected samples times `factor`, from `before` samples ahead of a symbol's
 * window; `before` is at most a prefix. */
void cabc_wifi_corrected_samples(const struct cabc_wifi_packet *packet, size_t symbol,
                                 size_t antenna, size_t before, size_t count, float complex factor,
                                 float complex *out);

#endif
