#include "fec/code.h"

#include "fec/bits.h"
#include "fec/ldpc.h"

struct cabc_coder {
    struct cabc_arena arena;
    struct cabc_viterbi *viterbi;
    struct cabc_ldpc *ldpc;
};

bool cabc_code_sends(enum cabc_code_kind kind, enum cabc_code_rate rate, size_t coded_bit)
{
    static const char *const patterns[CABC_CODE_RATES] = {"11", "1110", "111001", "1110011001"};
    return kind == CABC_CODE_LDPC || patterns[rate][coded_bit % strlen(patterns[rate])] == '1';
}

struct cabc_coder *cabc_coder_create(size_t max_data_bits, enum cabc_simd simd,
                                     struct cabc_error *error)
{
    struct cabc_arena arena = {0};
    struct cabc_coder *coder = cabc_arena_alloc(&arena, 1, sizeof *coder);
    struct cabc_ldpc *ldpc = cabc_ldpc_create(max_data_bits, simd, &arena);
    struct cabc_viterbi *viterbi = cabc_viterbi_create(max_data_bits, simd, error);
    if (coder == NULL || arena.failed || viterbi == NULL) {
        cabc_viterbi_destroy(viterbi);
        cabc_arena_free(&arena);
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    *coder = (struct cabc_coder){arena, viterbi, ldpc};
    return coder;
}

void cabc_coder_destroy(struct cabc_coder *coder)
{
    if (coder != NULL) {
        cabc_viterbi_destroy(coder->viterbi);
        cabc_arena_free(&coder->arena);
    }
}

/* Moves bit i to bit 2i. */
static uint64_t spread(uint32_t bits)
{
    uint64_t x = bits;
    x = (x | x << 16) & 0x0000ffff0000ffff;
    x = (x | x << 8) & 0x00ff00ff00ff00ff;
    x = (x | x << 4) & 0x0f0f0f0f0f0f0f0f;
    x = (x | x << 2) & 0x3333333333333333;
    return (x | x << 1) & 0x5555555555555555;
}

/* Generators 133 and 171 (octal) on 32 bits at once. They share the taps 0, 2, 3 and 6 bits back.
 */
static void encode_bcc(const uint8_t *data, size_t coded_bits, uint8_t *coded)
{
    uint64_t before = 0;
    for (size_t done = 0; done < coded_bits; done += 64) {
        const uint64_t now = spread((uint32_t)cabc_bits_load(data, done / 2));
#define BACK(bits) (now << 2 * (bits) | before >> (64 - 2 * (bits)))
        const uint64_t shared = now ^ BACK(2) ^ BACK(3) ^ BACK(6);
        const uint64_t both = htole64((shared ^ BACK(5)) | (shared ^ BACK(1)) << 1);
#undef BACK
        memcpy(coded + done / 8, &both, sizeof both);
        before = now;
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
        encode_bcc(data, code->coded_bits, coded);
    }
}

void cabc_code_decode(struct cabc_coder *coder, const struct cabc_code *code, const int8_t *soft,
                      bool again, uint8_t *data)
{
    if (code->kind == CABC_CODE_LDPC) {
        cabc_ldpc_decode(coder->ldpc, code, soft, again, data);
    } else {
        cabc_viterbi_decode(coder->viterbi, soft, code->data_bits, CABC_TRELLIS_TERMINATED, data);
    }
}
