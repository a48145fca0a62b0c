/* Wi-Fi's binary convolutional code, with its puncturing.
 *
 * Where the hard decisions on the soft bits are a codeword, no other is likelier, and the data is a
 * short sum of them. So the decoder takes their syndrome, and runs the Viterbi algorithm only
 * around the checks that fail: block syndrome decoding. */
#ifndef CABC_FEC_BCC_H
#define CABC_FEC_BCC_H

#include "base/arena.h"
#include "fec/code.h"

struct cabc_bcc;

/* It lies in the arena, which the caller must check, and borrows the Viterbi decoder. */
struct cabc_bcc *cabc_bcc_create(size_t max_data_bits, struct cabc_viterbi *viterbi,
                                 enum cabc_simd simd, struct cabc_arena *arena);

/* As cabc_code_encode and cabc_code_decode. */
void cabc_bcc_encode(const struct cabc_bcc *bcc, const struct cabc_code *code, const uint8_t *data,
                     uint8_t *coded);
void cabc_bcc_decode(struct cabc_bcc *bcc, const struct cabc_code *code, const int8_t *soft,
                     uint8_t *data);

#endif
