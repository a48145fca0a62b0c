/* The vector part of the search for preambles; see scan.h. */
#ifndef CABC_WIFI_SYNC_SCAN_KERNEL_H
#define CABC_WIFI_SYNC_SCAN_KERNEL_H

#include "dsp/simd.h"

#include <complex.h>
#include <stddef.h>

/* A place is a block at which a packet might begin. */
enum {
    SCAN_BLOCK = 16,       /* samples: the STF's period */
    SCAN_WINDOW = 8,       /* products of neighbouring blocks in one window */
    SCAN_FIELD = 10,       /* blocks in the STF, and so the distance to the second window */
    SCAN_LTF_PERIOD = 4,   /* blocks */
    SCAN_LTF_WINDOW = 11,  /* where a period of the LTF begins that another follows */
    SCAN_LAST_WINDOW = 23, /* too far on for one STF to fill much of it and of the second */
    SCAN_STEP = 16,        /* places are tested in multiples of this */
    SCAN_BATCH = 256,      /* and at most this many at once */
    SCAN_BEYOND = 32,      /* blocks summed past the last place: all windows, in whole steps */
    SCAN_BLOCKS = SCAN_BATCH + SCAN_BEYOND,
};

/* Per block: a later block times this one's conjugate. */
struct cabc_scan_products {
    float re[SCAN_BLOCKS];
    float im[SCAN_BLOCKS];
};

struct cabc_scan_batch {
    /* Each block is taken without its own mean. */
    float power[SCAN_BLOCKS];
    struct cabc_scan_products next_block;
    struct cabc_scan_products next_ltf_period;
    /* Per place: how much repetition each field shows, or zero if that is too little. */
    float stf_score[SCAN_BATCH];
    float ltf_score[SCAN_BATCH];
};

/* All are shares of the power. */
struct cabc_scan_thresholds {
    float repetition;
    float change;
    float background;
    float ltf_repetition;
};

struct cabc_scan_kernel {
    /* Sums one antenna's blocks for `places` places from samples[0] on. */
    void (*correlate)(const float complex *samples, size_t places, struct cabc_scan_batch *batch);

    /* Adds one batch's sums to another's. */
    void (*add)(const struct cabc_scan_batch *batch, size_t places, struct cabc_scan_batch *total);

    /* Returns the first place that scored, or `places`. */
    size_t (*score)(const struct cabc_scan_thresholds *thresholds, size_t places,
                    struct cabc_scan_batch *batch);
};

CABC_SIMD_DECLARE(struct cabc_scan_kernel, cabc_scan_kernel);

#endif
