#include "fec/bcc_kernels.h"

#include "dsp/vec_bytes.h"

enum {
    VEC_WORDS = VEC_BYTES / sizeof(uint64_t),
    MEMORY = 6,
};

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "words are read from strings of bytes");

typedef uint64_t vec_words __attribute__((vector_size(VEC_BYTES)));

static void decide(const int8_t *soft, size_t words, uint64_t *const outputs[2])
{
    for (size_t word = 0; word < words; word++) {
        uint64_t zeros[2] = {0};
#pragma GCC unroll 4
        for (size_t step = 0; step < BCC_WORD_STEPS; step += VEC_BYTES, soft += 2 * VEC_BYTES) {
            const vec_bytes early = bytes_load(soft);
            const vec_bytes late = bytes_load(soft + VEC_BYTES);
            zeros[0] |= bytes_top_bits(bytes_unzip(early, late, 0)) << step;
            zeros[1] |= bytes_top_bits(bytes_unzip(early, late, 1)) << step;
        }
        outputs[0][word] = ~zeros[0];
        outputs[1][word] = ~zeros[1];
    }
}

static inline vec_words filter(const uint64_t *bits, uint64_t taps)
{
    const vec_words now = (vec_words)vec_load(bits);
    const vec_words before = (vec_words)vec_load(bits - 1) >> 1;
    vec_words sum = {0};
    for (; taps != 0; taps &= taps - 1) {
        const int delay = __builtin_ctzll(taps);
        sum ^= now << delay | before >> (BCC_WORD_STEPS - 1 - delay);
    }
    return sum;
}

static void sum(uint64_t *const outputs[2], size_t words, const struct cabc_bcc_sum *sums,
                size_t count, size_t period, uint64_t *result)
{
    for (size_t word = 0; word < words; word += VEC_WORDS) {
        const unsigned place = (unsigned)word % (unsigned)period;
        vec_words all = {0};
        for (const struct cabc_bcc_sum *one = sums; one < sums + count; one++) {
            all |= (filter(outputs[0] + word, one->taps[0]) ^
                    filter(outputs[1] + word, one->taps[1])) &
                   (vec_words)vec_load(one->steps + place);
        }
        vec_store(result + word, (vec)all);
    }
}

/* Moves each of the lowest 32 bits to twice its place. */
static inline vec_words spread(vec_words x)
{
    x &= UINT32_MAX;
    x = (x | x << 16) & 0x0000ffff0000ffff;
    x = (x | x << 8) & 0x00ff00ff00ff00ff;
    x = (x | x << 4) & 0x0f0f0f0f0f0f0f0f;
    x = (x | x << 2) & 0x3333333333333333;
    return (x | x << 1) & 0x5555555555555555;
}

static inline vec_words load_halves(const uint8_t *data)
{
    typedef uint32_t vec_halves __attribute__((vector_size(VEC_BYTES / 2)));
    vec_halves halves;
    memcpy(&halves, data, sizeof halves);
    return __builtin_convertvector(halves, vec_words);
}

/* Generators 133 and 171 (octal), on 32 bits in each word. They share the taps 0, 2, 3 and 6 bits
 * back. */
static void encode(const uint8_t *data, size_t coded_bits, uint8_t *coded)
{
    uint8_t start[sizeof(uint32_t) + VEC_BYTES / 2] = {0};
    memcpy(start + sizeof(uint32_t), data, VEC_BYTES / 2);
    for (size_t byte = 0; 16 * byte < coded_bits; byte += VEC_BYTES / 2) {
        const vec_words before = load_halves(byte == 0 ? start : data + byte - sizeof(uint32_t));
        const vec_words bits = load_halves(data + byte) << MEMORY | before >> (32 - MEMORY);
        const vec_words shared = bits >> 6 ^ bits >> 4 ^ bits >> 3 ^ bits;
        vec_store(coded + 2 * byte,
                  (vec)(spread(shared ^ bits >> 1) | spread(shared ^ bits >> 5) << 1));
    }
}

const struct cabc_bcc_kernels CABC_SIMD_NAME(cabc_bcc_kernels) = {
    .decide = decide,
    .sum = sum,
    .encode = encode,
};
