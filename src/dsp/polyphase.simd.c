#include "dsp/polyphase.h"

#include "dsp/vec.h"

#define LANES_FIRST_OF_TWO(i) 2 * (i), 2 * (i) + 1
#define LANES_SECOND_OF_TWO(i) 2 * (i) + 2, 2 * (i) + 3

/* The sums of neighbouring complex values: those of a, then those of b. */
static inline vec add_neighbours(vec a, vec b)
{
    return VEC_SHUFFLE(a, b, VEC_EACH_PAIR(LANES_FIRST_OF_TWO)) +
           VEC_SHUFFLE(a, b, VEC_EACH_PAIR(LANES_SECOND_OF_TWO));
}

/* One vector of outputs at a time: their sums are independent, and share the final additions. */
static void filter(const float complex *in, const float complex *bank, size_t length,
                   const struct cabc_polyphase_tap *at, size_t count, float complex *out)
{
    for (size_t first = 0; first < count; first += VEC_COMPLEX, at += VEC_COMPLEX) {
        vec sums[VEC_COMPLEX];
#pragma GCC unroll 8
        for (size_t i = 0; i < VEC_COMPLEX; i++) {
            sums[i] = vec_splat(0);
        }
        for (size_t k = 0; k < length; k += VEC_COMPLEX) {
#pragma GCC unroll 8
            for (size_t i = 0; i < VEC_COMPLEX; i++) {
                sums[i] += vec_load(in + k + at[i].input) * vec_load(bank + k + at[i].filter);
            }
        }
#pragma GCC unroll 3
        for (size_t left = VEC_COMPLEX / 2; left > 0; left /= 2) {
#pragma GCC unroll 4
            for (size_t i = 0; i < left; i++) {
                sums[i] = add_neighbours(sums[2 * i], sums[2 * i + 1]);
            }
        }
        vec_store(out + first, sums[0]);
    }
}

const struct cabc_polyphase_kernels CABC_SIMD_NAME(cabc_polyphase_kernels) = {.filter = filter};
