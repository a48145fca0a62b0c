/* Wi-Fi's LDPC code for a whole packet (IEEE 802.11-2020, 19.3.11.7): the data is shared among
 * codewords, which are shortened, and then punctured or repeated to fill the symbols. */
#ifndef CABC_FEC_LDPC_H
#define CABC_FEC_LDPC_H

#include "base/arena.h"
#include "fec/code.h"

/* Chooses the codewords for code->data_bits and coded_bits (Table 19-16). Returns whether so many
 * bits would be punctured that the packet must grow: then raise coded_bits, and keep the words. */
bool cabc_ldpc_choose_words(struct cabc_code *code);

/* Holds the codewords of the block last encoded or decoded. */
struct cabc_ldpc;

/* Returns NULL if the arena fails. */
struct cabc_ldpc *cabc_ldpc_create(size_t max_data_bits, enum cabc_simd simd,
                                   struct cabc_arena *arena);

void cabc_ldpc_encode(struct cabc_ldpc *ldpc, const struct cabc_code *code, const uint8_t *data);

/* As cabc_code_decode. */
void cabc_ldpc_decode(struct cabc_ldpc *ldpc, const struct cabc_code *code, const int8_t *soft,
                      bool again, uint8_t *data);

/* Writes the bits that are sent for `data`, with the parity bits of the codewords held. */
void cabc_ldpc_send(const struct cabc_ldpc *ldpc, const struct cabc_code *code, const uint8_t *data,
                    uint8_t *coded);

#endif
