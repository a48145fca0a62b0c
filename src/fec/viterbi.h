/* A soft-decision decoder for the rate-1/2, constraint-length-7 code with generators 133 and 171
 * (octal), which Wi-Fi and the tag both use. */
#ifndef CABC_FEC_VITERBI_H
#define CABC_FEC_VITERBI_H

#include "base/error.h"
#include "dsp/simd.h"

#include <stddef.h>
#include <stdint.h>

/* Soft bits lie within plus and minus this. Positive means 1, and 0 is an erasure. */
#define CABC_SOFT_MAX 31

enum cabc_trellis {
    CABC_TRELLIS_TERMINATED, /* starts and ends in state zero: the last six bits are zero */
    CABC_TRELLIS_OPEN,       /* starts and ends in any state */
};

struct cabc_viterbi;

struct cabc_viterbi *cabc_viterbi_create(size_t max_bits, enum cabc_simd simd,
                                         struct cabc_error *error);
void cabc_viterbi_destroy(struct cabc_viterbi *viterbi);

/* Decodes `bits` bits from twice as many soft bits, generator 133's first in each pair. Writes
 * (bits + 7) / 8 bytes, the earliest bit lowest. Every instruction set gives the same result. */
void cabc_viterbi_decode(struct cabc_viterbi *viterbi, const int8_t *soft, size_t bits,
                         enum cabc_trellis trellis, uint8_t *decoded);

#endif
