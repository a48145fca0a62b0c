/* The vector kernels between bits and constellation points.
 *
 * A stream's bits lie in planes, one for each bit of an axis. A plane has a byte for I and then one
 * for Q of each bin. */
#ifndef CABC_WIFI_FORMAT_MAPPER_H
#define CABC_WIFI_FORMAT_MAPPER_H

#include "dsp/simd.h"
#include "wifi/format/mode.h"
#include "wifi/format/tones.h"

#include <complex.h>

/* Enough to outlast rounding, and little against a typical soft bit. */
#define PPDU_FADE_SIZE 2.0f

/* One stream of one symbol after the equaliser, with a value and a gain for each bin. A noiseless
 * bit next to a decision boundary gets a soft value of scale * gain[bin]; or if that is under
 * PPDU_FADE_SIZE, as near to it as `lift` times takes it. Soft values end at CABC_SOFT_MAX. The
 * decoders do best at two steps per unit of log likelihood. */
struct cabc_ppdu_points {
    const float complex *values;
    float complex rotation; /* values * rotation is the constellation, at unit mean power */
    const float *gain;
    float scale;
    float lift;
};

/* Two streams of one symbol before any equaliser. With channels h0 and h1 and received values y,
 * each summed over the antennas: */
struct cabc_ppdu_pair {
    const float complex *matched[2]; /* y conj(h) */
    const float complex *power[2];   /* h conj(h) */
    const float complex *overlap;    /* h1 conj(h0) */
    float scale;                     /* as above, with `power` for the gain */
};

enum {
    MAPPER_MAX_PAIR_BITS = 8, /* in a point; the work doubles with each */
    MAPPER_MAX_PLANE_BYTES = PPDU_MAX_CODED_STREAMS * 5 * 2 * PPDU_MAX_BINS, /* 1024-QAM */
    GATHER_MAX_COUNT = 6240,              /* the rate-1/2 code behind two HE streams at MCS 9 */
    GATHER_ZERO = MAPPER_MAX_PLANE_BYTES, /* the place in a source that must hold a zero */
    GATHER_LEAST_LANE = 16,
    GATHER_UNROLL = 2,
    GATHER_SHUFFLE_BYTES = 48 * 1024, /* enough for one HE stream of 1024-QAM */
    GATHER_SLACK = 64,                /* what is read, and written back, after the output */
};

/* A permutation of bytes: to[i] = from[source[i]]. */
struct cabc_gather {
    size_t count;
    uint16_t source[GATHER_MAX_COUNT];

    /* The same as vector shuffles, where that is faster. Each vector of output is the union of
     * shuffles_of[] of them, a multiple of GATHER_UNROLL, each from one lane of the source. */
    bool has_shuffles;
    uint8_t shuffles_of[GATHER_MAX_COUNT / 32];
    uint16_t lane_start[GATHER_SHUFFLE_BYTES / 32];
    _Alignas(64) uint8_t shuffles[GATHER_SHUFFLE_BYTES];
};

struct cabc_shuffle_shape {
    size_t width; /* the bytes that a shuffle writes */
    size_t lane;  /* those that it picks from, or 0 if the instruction set has no shuffles */
};

struct cabc_mapper_kernels {
    struct cabc_shuffle_shape shuffle;

    void (*gather)(const struct cabc_gather *gather, const void *from, void *to);

    /* Writes the planes of soft bits. */
    void (*demap)(const struct cabc_ppdu_points *points, size_t bins, unsigned point_bits,
                  int8_t *planes);

    /* Likewise for one stream of a pair, from QPSK on, by maximum likelihood over both. */
    void (*demap_pair)(const struct cabc_ppdu_pair *pair, size_t stream, size_t bins,
                       unsigned point_bits, int8_t *planes);

    /* Writes the points whose bits are planes & masks. Where the masks are zero, so is the axis. */
    void (*map)(const uint8_t *planes, const uint8_t *masks, size_t bins, unsigned point_bits,
                float complex *points);
};

CABC_SIMD_DECLARE(struct cabc_mapper_kernels, cabc_mapper_kernels);

#endif
