/* Some trials laid end to end, as one link for the detector: what was sent, and what arrived. */
#ifndef CABC_BER_BATCH_H
#define CABC_BER_BATCH_H

#include "ber/point.h"

struct cabc_ber_batch {
    size_t trials;
    size_t length;   /* trials * K, padded for the kernels */
    float tag_power; /* the direct path's is 1 */
    float noise_power;
    float complex source_points[CABC_MAX_SOURCE_POINTS];
    float complex tag_points[CABC_MAX_TAG_STATES];
    uint8_t *source_bits;                       /* [length] */
    uint8_t *tag;                               /* [trials] */
    float complex *source;                      /* [length] */
    float complex *h_direct[CABC_MAX_ANTENNAS]; /* [length], as are the next two */
    float complex *h_tag[CABC_MAX_ANTENNAS];
    float complex *y[CABC_MAX_ANTENNAS];
};

#endif
