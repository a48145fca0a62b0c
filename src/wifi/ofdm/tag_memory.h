/* Carries the tag's path from packet to packet. Each packet has a phase and a timing of its own,
 * but the ratio of the tag's path to the direct one stays, for as long as nothing moves. The ratio
 * differs between transmitters, so several are kept, and a packet picks the one that fits it. */
#ifndef CABC_WIFI_OFDM_TAG_MEMORY_H
#define CABC_WIFI_OFDM_TAG_MEMORY_H

#include "wifi/ofdm/tag_path.h"

#define TAG_MEMORY_RATIOS 4

/* A weighted mean, kept as its numerator and denominator so that fades weigh little. */
struct cabc_tag_ratio {
    struct cabc_response product; /* h_tag conj(h_direct) */
    struct cabc_response power;   /* |h_direct|^2 */
    float precision;              /* 1 / the noise left on a subcarrier; 0 if unused */
    float upright_llr;            /* log odds that it is the path at rest, not its negative */
    uint64_t sample;              /* when it was last confirmed */
};

struct cabc_tag_memory {
    struct cabc_tag_ratio ratio[TAG_MEMORY_RATIOS];
};

/* The path that a ratio implies in the packet in hand. */
void cabc_tag_ratio_predict(const struct cabc_tag_ratio *ratio,
                            const struct cabc_path_finder *finder, struct cabc_tag_path *path);

/* Adds an unsmoothed estimate of h_tag, whose level over the direct path is `level`. */
void cabc_tag_ratio_learn(struct cabc_tag_ratio *ratio, const struct cabc_path_finder *finder,
                          const struct cabc_response *h_tag, float precision, float level);

/* Empties the ratio that was confirmed longest ago, and returns it. */
struct cabc_tag_ratio *cabc_tag_memory_vacate(struct cabc_tag_memory *memory);

#endif
