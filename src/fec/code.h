/* Wi-Fi's two error-correcting codes behind one interface: decode soft bits, and encode again.
 * Bits are packed with the first lowest. Every buffer has CABC_CODE_SLACK bytes to spare. */
#ifndef CABC_FEC_CODE_H
#define CABC_FEC_CODE_H

#include "fec/viterbi.h"

#include <stdbool.h>

enum {
    CABC_BCC_TAIL_BITS = 6,
    CABC_CODE_SLACK = 128,
};

enum cabc_code_kind {
    CABC_CODE_BCC, /* the binary convolutional code */
    CABC_CODE_LDPC,
};

enum cabc_code_rate {
    CABC_RATE_1_2,
    CABC_RATE_2_3,
    CABC_RATE_3_4,
    CABC_RATE_5_6,
    CABC_CODE_RATES
};

/* One block of data and its code.
 *
 * The convolutional code's coded bits are those of rate 1/2, the punctured ones too: whoever
 * interleaves them drops those at no cost, and gives them a soft value of 0. Its data ends with the
 * tail. If there are more than twice as many coded bits, the encoder goes on into the padding. */
struct cabc_code {
    enum cabc_code_kind kind;
    enum cabc_code_rate rate;
    size_t data_bits;
    size_t coded_bits;
    size_t words; /* LDPC: set by cabc_ldpc_choose_words, like the next */
    size_t word_bits;
};

/* The data bits after which the puncturing repeats. They are sent as one bit more. */
static inline size_t cabc_code_period(enum cabc_code_rate rate)
{
    return rate == CABC_RATE_5_6 ? 5 : (size_t)rate + 1;
}

/* The data bits in so many sent bits, rounded down. */
static inline size_t cabc_code_data_in(enum cabc_code_rate rate, size_t sent_bits)
{
    return sent_bits * cabc_code_period(rate) / (cabc_code_period(rate) + 1);
}

/* Whether a coded bit is sent, or punctured. */
bool cabc_code_sends(enum cabc_code_kind kind, enum cabc_code_rate rate, size_t coded_bit);

struct cabc_coder;

struct cabc_coder *cabc_coder_create(size_t max_data_bits, enum cabc_simd simd,
                                     struct cabc_error *error);
void cabc_coder_destroy(struct cabc_coder *coder);

void cabc_code_encode(struct cabc_coder *coder, const struct cabc_code *code, const uint8_t *data,
                      uint8_t *coded);

/* Decodes coded_bits soft bits (see CABC_SOFT_MAX). `again` says that the coder's last LDPC block
 * was this one, and keeps the codewords that came out right then. */
void cabc_code_decode(struct cabc_coder *coder, const struct cabc_code *code, const int8_t *soft,
                      bool again, uint8_t *data);

/* Encodes the data just decoded. An LDPC codeword keeps the decoder's own parity bits, which are
 * mostly right even where it failed; encoding wrong data would spoil half of them. */
void cabc_code_encode_again(struct cabc_coder *coder, const struct cabc_code *code,
                            const uint8_t *data, uint8_t *coded);

#endif
