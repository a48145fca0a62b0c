#include "fec/code.h"

#include "fec/bcc.h"
#include "fec/ldpc.h"

struct cabc_coder {
    struct cabc_arena arena;
    struct cabc_viterbi *viterbi;
    struct cabc_bcc *bcc;
    struct cabc_ldpc *ldpc;
};

bool cabc_code_sends(enum cabc_code_kind kind, enum cabc_code_rate rate, size_t coded_bit)
{
    static const char *const patterns[CABC_CODE_RATES] = {"11", "1110", "111001", "1110011001"};
    return kind == CABC_CODE_LDPC ||
           patterns[rate][coded_bit % (2 * cabc_code_period(rate))] == '1';
}

struct cabc_coder *cabc_coder_create(size_t max_data_bits, enum cabc_simd simd,
                                     struct cabc_error *error)
{
    struct cabc_arena arena = {0};
    struct cabc_coder *coder = cabc_arena_alloc(&arena, 1, sizeof *coder);
    struct cabc_ldpc *ldpc = cabc_ldpc_create(max_data_bits, simd, &arena);
    struct cabc_viterbi *viterbi = cabc_viterbi_create(max_data_bits, simd, error);
    struct cabc_bcc *bcc = cabc_bcc_create(max_data_bits, viterbi, simd, &arena);
    if (coder == NULL || arena.failed || viterbi == NULL) {
        cabc_viterbi_destroy(viterbi);
        cabc_arena_free(&arena);
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    *coder = (struct cabc_coder){arena, viterbi, bcc, ldpc};
    return coder;
}

void cabc_coder_destroy(struct cabc_coder *coder)
{
    if (coder != NULL) {
        cabc_viterbi_destroy(coder->viterbi);
        cabc_arena_free(&coder->arena);
    }
}

void cabc_code_encode(struct cabc_coder *coder, const struct cabc_code *code, const uint8_t *data,
                      uint8_t *coded)
{
    if (code->kind == CABC_CODE_LDPC) {
        cabc_ldpc_encode(coder->ldpc, code, data);
    }
    cabc_code_encode_again(coder, code, data, coded);
}

void cabc_code_encode_again(struct cabc_coder *coder, const struct cabc_code *code,
                            const uint8_t *data, uint8_t *coded)
{
    if (code->kind == CABC_CODE_LDPC) {
        cabc_ldpc_send(coder->ldpc, code, data, coded);
    } else {
        cabc_bcc_encode(coder->bcc, code, data, coded);
    }
}

void cabc_code_decode(struct cabc_coder *coder, const struct cabc_code *code, const int8_t *soft,
                      bool again, uint8_t *data)
{
    if (code->kind == CABC_CODE_LDPC) {
        cabc_ldpc_decode(coder->ldpc, code, soft, again, data);
    } else {
        cabc_bcc_decode(coder->bcc, code, soft, data);
    }
}
