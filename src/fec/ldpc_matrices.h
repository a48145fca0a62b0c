/* The parity-check matrices of the twelve LDPC codes (IEEE 802.11-2020, Annex F). Each is 24 blocks
 * wide, and a block is either zero or a shifted identity matrix of size Z. */
#ifndef CABC_FEC_LDPC_MATRICES_H
#define CABC_FEC_LDPC_MATRICES_H

#include "fec/code.h"

enum {
    LDPC_SHORTEST_WORD = 648,
    LDPC_LENGTHS = 3, /* one, two and three times that */
    LDPC_LONGEST_WORD = LDPC_LENGTHS * LDPC_SHORTEST_WORD,
    LDPC_COLUMNS = 24,
    LDPC_MAX_ROWS = 12,
    LDPC_MAX_BLOCKS = 88,
};

/* The blocks that are not zero, row after row. */
struct cabc_ldpc_matrix {
    size_t size; /* Z */
    size_t rows;
    uint8_t row_start[LDPC_MAX_ROWS + 1];
    uint8_t column[LDPC_MAX_BLOCKS];
    uint8_t shift[LDPC_MAX_BLOCKS];
};

void cabc_ldpc_matrix_init(struct cabc_ldpc_matrix *matrix, size_t word_bits,
                           enum cabc_code_rate rate);

#endif
