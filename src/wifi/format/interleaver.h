/* Where each of a symbol's coded bits goes: puncturing, the stream parser, and the convolutional
 * code's interleaver or LDPC's tone mapper, folded into one table for each direction. */
#ifndef CABC_WIFI_FORMAT_INTERLEAVER_H
#define CABC_WIFI_FORMAT_INTERLEAVER_H

#include "wifi/format/mapper.h"

/* All that the tables depend on. */
struct cabc_interleaving {
    enum cabc_ppdu_format format;
    enum cabc_code_kind code;
    enum cabc_code_rate rate;
    unsigned point_bits;
    unsigned streams;
};

struct cabc_interleaver {
    struct cabc_interleaving of;
    size_t bins;
    size_t stream_bytes; /* of one stream's planes (mapper.h) */

    struct cabc_gather to_code;   /* from the planes' soft bits to the code's */
    struct cabc_gather to_planes; /* from the code's packed bits: the byte that holds each bit */
    uint8_t masks[MAPPER_MAX_PLANE_BYTES]; /* and the bit in that byte */
};

/* Takes some microseconds, and allocates nothing. `shuffle` is the kernels'. */
void cabc_interleaver_init(struct cabc_interleaver *interleaver, struct cabc_interleaving of,
                           struct cabc_shuffle_shape shuffle);

#endif
