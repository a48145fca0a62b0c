/* The decoder for one LDPC codeword: layered min-sum in bytes. A layer is one row of blocks, and
 * its Z checks lie side by side in vectors. */
#ifndef CABC_FEC_LDPC_DECODER_H
#define CABC_FEC_LDPC_DECODER_H

#include "fec/ldpc_matrices.h"

enum {
    LDPC_BLOCK_ROOM = 128, /* the largest Z, in whole vectors of any width */
    LDPC_WORD_ROOM = LDPC_LONGEST_WORD + 2 * LDPC_BLOCK_ROOM,
    /* A column of beliefs, with a margin of one block before it. */
    LDPC_COLUMN_ROOM = 3 * LDPC_BLOCK_ROOM,
};

/* Where the decoder finds the beliefs. A column's stand twice in a row, so that a load at an offset
 * rotates them, and they stay in the rotation of the layer that last wrote them. */
struct cabc_ldpc_schedule {
    struct cabc_ldpc_matrix matrix;
    struct {
        uint16_t column;  /* where its column begins */
        uint16_t in_turn; /* where its bits begin when its layer's turn comes */
        uint16_t at_rest; /* likewise between iterations */
    } block[LDPC_MAX_BLOCKS];
    uint8_t rotation[LDPC_COLUMNS]; /* between iterations */
};

static inline size_t cabc_ldpc_column_start(size_t column)
{
    return column * LDPC_COLUMN_ROOM + LDPC_BLOCK_ROOM;
}

struct cabc_ldpc_workspace {
    /* The input, which the decoder spoils. */
    _Alignas(64) int8_t soft[LDPC_WORD_ROOM];
    _Alignas(
        64) int8_t belief[LDPC_COLUMNS * LDPC_COLUMN_ROOM + LDPC_BLOCK_ROOM]; /* 1 is negative */
    /* For each block, what its checks last told its bits; and for each of a layer's, the reverse.
     */
    _Alignas(64) int8_t from_check[LDPC_MAX_BLOCKS * LDPC_BLOCK_ROOM];
    _Alignas(64) int8_t to_check[LDPC_COLUMNS * LDPC_BLOCK_ROOM];
};

struct cabc_ldpc_kernels {
    /* Writes the codeword's bits, into room for LDPC_WORD_ROOM, and returns whether they satisfy
     * every check. It gives up when `patience` iterations in a row bring no fewer failed checks;
     * with none, it only tries a word that looks easy. Every instruction set gives the same result.
     */
    bool (*decode)(const struct cabc_ldpc_schedule *schedule, size_t patience,
                   struct cabc_ldpc_workspace *workspace, uint8_t *bits);
};

CABC_SIMD_DECLARE(struct cabc_ldpc_kernels, cabc_ldpc_kernels);

#endif
