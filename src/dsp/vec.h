/* The thin vector layer under every *.simd.c file: the compiler's own vector types, so that
 * + - * / and comparisons work as they read, and the few operations that those lack.
 * Complex values lie as in memory: real parts in even lanes, imaginary parts in odd ones. */
#ifndef CABC_DSP_VEC_H
#define CABC_DSP_VEC_H

#include "base/numeric.h"
#include "dsp/simd.h"

#include <stdint.h>
#include <string.h>

#if defined(__SSE2__)
#include <emmintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

/* VEC_EACH_PAIR(f) lists f(0), f(2), ...: one entry per complex value. */
#if defined(CABC_SIMD_IS_avx512)
#include <immintrin.h>
#define VEC_FLOATS 16
#define VEC_X86(operation) _mm512_##operation
#define VEC_EACH_PAIR(f) f(0), f(2), f(4), f(6), f(8), f(10), f(12), f(14)
#elif defined(CABC_SIMD_IS_avx2)
#include <immintrin.h>
#define VEC_FLOATS 8
#define VEC_X86(operation) _mm256_##operation
#define VEC_EACH_PAIR(f) f(0), f(2), f(4), f(6)
#else
#define VEC_FLOATS 4
#if defined(__SSE2__)
#define VEC_X86(operation) _mm_##operation
#endif
#define VEC_EACH_PAIR(f) f(0), f(2)
#endif

#define VEC_COMPLEX (VEC_FLOATS / 2)

/* log2(VEC_FLOATS). GCC unrolls a loop that counts its stages, but not one that doubles. */
#define VEC_HALVINGS (VEC_FLOATS / 8 + 2)

/* For a function that is fast only once its constant arguments are known. */
#define VEC_INLINE static inline __attribute__((always_inline))

typedef float vec __attribute__((vector_size(4 * VEC_FLOATS)));
typedef int32_t vec_int __attribute__((vector_size(4 * VEC_FLOATS)));

/* Lanes picked by constant indices from a, then b. */
#if defined(__clang__)
#define VEC_SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define VEC_SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (vec_int){__VA_ARGS__})
#endif

#define VEC_LANES_OWN(i) (i), (i) + 1
#define VEC_LANES_NEXT(i) (i) + 2, (i) + 3
#define VEC_LANES_SWAPPED(i) (i) + 1, (i)
#define VEC_LANES_REAL(i) (i), (i)
#define VEC_LANES_IMAG(i) (i) + 1, (i) + 1
#define VEC_LANES_EVEN(i) 2 * (i), 2 * (i) + 2
#define VEC_LANES_ODD(i) 2 * (i) + 1, 2 * (i) + 3
#define VEC_LANES_EVEN_PAIR(i) 2 * (i), 2 * (i) + 1
#define VEC_LANES_ODD_PAIR(i) 2 * (i) + 2, 2 * (i) + 3
#define VEC_LANES_ZIP_LOW(i) (i) / 2, (i) / 2 + VEC_FLOATS
#define VEC_LANES_ZIP_HIGH(i) (i) / 2 + VEC_COMPLEX, (i) / 2 + VEC_COMPLEX + VEC_FLOATS
#define VEC_LANES_ALTERNATE(i) (i), (i) + 1 + VEC_FLOATS

/* Within each four lanes, the even ones of a and then of b. */
#define VEC_LANE_NEAR(i) ((i) / 4 * 4 + (i) % 4 / 2 * VEC_FLOATS)
#define VEC_LANES_NEAR_EVEN(i) VEC_LANE_NEAR(i), VEC_LANE_NEAR(i) + 2
#define VEC_LANES_NEAR_ODD(i) VEC_LANE_NEAR(i) + 1, VEC_LANE_NEAR(i) + 3

/* Of each two runs of n lanes: a's first and b's first, or a's second and b's second. */
#define VEC_LANE_RUN(i, n, second) (((i) & ~(n)) + ((i) & (n) ? VEC_FLOATS : 0) + (second) * (n))
#define VEC_LANES_RUN(i, n, second) VEC_LANE_RUN(i, n, second), VEC_LANE_RUN(i, n, second) + 1
#define VEC_LANES_FIRST_2(i) VEC_LANES_RUN(i, 2, 0)
#define VEC_LANES_SECOND_2(i) VEC_LANES_RUN(i, 2, 1)
#define VEC_LANES_FIRST_4(i) VEC_LANES_RUN(i, 4 % VEC_FLOATS, 0)
#define VEC_LANES_SECOND_4(i) VEC_LANES_RUN(i, 4 % VEC_FLOATS, 1)
#define VEC_LANES_FIRST_8(i) VEC_LANES_RUN(i, 8 % VEC_FLOATS, 0)
#define VEC_LANES_SECOND_8(i) VEC_LANES_RUN(i, 8 % VEC_FLOATS, 1)

/* Neither load nor store needs alignment. */
static inline vec vec_load(const void *from)
{
    vec v;
    memcpy(&v, from, sizeof v);
    return v;
}

/* For a value with several uses, each of which the compiler would otherwise load anew. */
static inline vec vec_load_once(const float complex *from)
{
    typedef vec loose_vec __attribute__((aligned(sizeof(float)), may_alias));
    return *(const volatile loose_vec *)from;
}

static inline void vec_store(void *to, vec v)
{
    memcpy(to, &v, sizeof v);
}

static inline vec vec_splat(float x)
{
    return x - (vec){0};
}

static inline vec vec_splat_complex(cabc_scalar z)
{
    return VEC_SHUFFLE(vec_splat((float)creal(z)), vec_splat((float)cimag(z)),
                       VEC_EACH_PAIR(VEC_LANES_ALTERNATE));
}

/* 0, 1, 2 and so on. */
static inline vec_int vec_lanes(void)
{
    return (vec_int){VEC_EACH_PAIR(VEC_LANES_OWN)};
}

/* mask ? a : b, for the result of a comparison. */
static inline vec vec_select(vec_int mask, vec a, vec b)
{
    return (vec)((mask & (vec_int)a) | (~mask & (vec_int)b));
}

#if defined(VEC_X86)
#define vec_min VEC_X86(min_ps)
#define vec_max VEC_X86(max_ps)
#define vec_sqrt VEC_X86(sqrt_ps)
#elif defined(__aarch64__)
#define vec_min vminq_f32
#define vec_max vmaxq_f32
#define vec_sqrt vsqrtq_f32
#else
static inline vec vec_min(vec a, vec b)
{
    return vec_select(a < b, a, b);
}

static inline vec vec_max(vec a, vec b)
{
    return vec_select(a > b, a, b);
}

static inline vec vec_sqrt(vec v)
{
    return (vec){sqrtf(v[0]), sqrtf(v[1]), sqrtf(v[2]), sqrtf(v[3])};
}
#endif

static inline vec vec_abs(vec v)
{
    return (vec)((vec_int)v & INT32_MAX);
}

static inline vec vec_clamp(vec v, float limit)
{
    return vec_min(vec_max(v, vec_splat(-limit)), vec_splat(limit));
}

/* To the nearest integer, for magnitudes below 2^22: the sum has no bits left for a fraction. */
static inline vec vec_round(vec v)
{
    return (v + 0x1.8p23f) - 0x1.8p23f;
}

/* Rounds each lane, which must be in range, and stores it as one byte. */
static inline void vec_store_int8(int8_t *to, vec v)
{
#if defined(CABC_SIMD_IS_avx512)
    const __m128i bytes = _mm512_cvtepi32_epi8(_mm512_cvtps_epi32(v));
#elif defined(CABC_SIMD_IS_avx2)
    const __m256i whole = _mm256_cvtps_epi32(v);
    const __m128i words =
        _mm_packs_epi32(_mm256_castsi256_si128(whole), _mm256_extracti128_si256(whole, 1));
    const __m128i bytes = _mm_packs_epi16(words, words);
#elif defined(__SSE2__)
    const __m128i words = _mm_packs_epi32(_mm_cvtps_epi32(v), _mm_setzero_si128());
    const __m128i bytes = _mm_packs_epi16(words, words);
#else
    typedef int8_t vec_int8 __attribute__((vector_size(VEC_FLOATS)));
    const vec_int8 bytes =
        __builtin_convertvector(__builtin_convertvector(vec_round(v), vec_int), vec_int8);
#endif
    memcpy(to, &bytes, VEC_FLOATS);
}

/* (re, im) becomes (im, re), (re, re) and (im, im). */
static inline vec vec_swap(vec z)
{
    return VEC_SHUFFLE(z, z, VEC_EACH_PAIR(VEC_LANES_SWAPPED));
}

static inline vec vec_real(vec z)
{
    return VEC_SHUFFLE(z, z, VEC_EACH_PAIR(VEC_LANES_REAL));
}

static inline vec vec_imag(vec z)
{
    return VEC_SHUFFLE(z, z, VEC_EACH_PAIR(VEC_LANES_IMAG));
}

/* The even or odd lanes of a, then of b: two complex vectors to their real or imaginary parts. */
static inline vec vec_even(vec a, vec b)
{
    return VEC_SHUFFLE(a, b, VEC_EACH_PAIR(VEC_LANES_EVEN));
}

static inline vec vec_odd(vec a, vec b)
{
    return VEC_SHUFFLE(a, b, VEC_EACH_PAIR(VEC_LANES_ODD));
}

/* The inverse: the first and the second complex vector from real and imaginary parts. */
static inline vec vec_zip_low(vec re, vec im)
{
    return VEC_SHUFFLE(re, im, VEC_EACH_PAIR(VEC_LANES_ZIP_LOW));
}

static inline vec vec_zip_high(vec re, vec im)
{
    return VEC_SHUFFLE(re, im, VEC_EACH_PAIR(VEC_LANES_ZIP_HIGH));
}

/* a's complex values from its second on, and then b's first. */
static inline vec vec_next_complex(vec a, vec b)
{
    return VEC_SHUFFLE(a, b, VEC_EACH_PAIR(VEC_LANES_NEXT));
}

static inline vec vec_conj(vec z)
{
    return z * vec_splat_complex(cabc_complex(1, -1));
}

/* a * b */
static inline vec vec_multiply(vec a, vec b)
{
#if VEC_FLOATS > 4
    return VEC_X86(fmaddsub_ps)(a, vec_real(b), vec_swap(a) * vec_imag(b));
#else
    return a * vec_real(b) - vec_swap(a) * vec_conj(vec_imag(b));
#endif
}

/* a * conj(b) */
static inline vec vec_multiply_conj(vec a, vec b)
{
#if VEC_FLOATS > 4
    return VEC_X86(fmsubadd_ps)(a, vec_real(b), vec_swap(a) * vec_imag(b));
#else
    return a * vec_real(b) + vec_swap(a) * vec_conj(vec_imag(b));
#endif
}

/* |z|^2 in both lanes of each value. */
static inline vec vec_power(vec z)
{
    const vec squares = z * z;
    return squares + vec_swap(squares);
}

/* |z|^2 of a's values, then of b's. */
static inline vec vec_powers(vec a, vec b)
{
    return vec_even(a * a, b * b) + vec_odd(a * a, b * b);
}

/* The sum of the complex values. */
static inline float complex vec_sum_complex(vec z)
{
    typedef float quad __attribute__((vector_size(16)));
    quad quads[VEC_FLOATS / 4];
    memcpy(quads, &z, sizeof quads);
#if VEC_FLOATS == 16
    const quad sum = (quads[0] + quads[2]) + (quads[1] + quads[3]);
#elif VEC_FLOATS == 8
    const quad sum = quads[0] + quads[1];
#else
    const quad sum = quads[0];
#endif
    return cabc_complex(sum[0] + sum[2], sum[1] + sum[3]);
}

/* The sum of all lanes. */
static inline float vec_sum(vec v)
{
    const float complex sum = vec_sum_complex(v);
    return crealf(sum) + cimagf(sum);
}

/* Exchanges every second run of a with the run before it in b. Runs have 2, 4 or 8 lanes. */
VEC_INLINE void vec_exchange_runs(vec *a, vec *b, size_t lanes)
{
    const vec x = *a;
    const vec y = *b;
    if (lanes == 2) {
        *a = VEC_SHUFFLE(x, y, VEC_EACH_PAIR(VEC_LANES_FIRST_2));
        *b = VEC_SHUFFLE(x, y, VEC_EACH_PAIR(VEC_LANES_SECOND_2));
    } else if (lanes == 4) {
        *a = VEC_SHUFFLE(x, y, VEC_EACH_PAIR(VEC_LANES_FIRST_4));
        *b = VEC_SHUFFLE(x, y, VEC_EACH_PAIR(VEC_LANES_SECOND_4));
    } else {
        *a = VEC_SHUFFLE(x, y, VEC_EACH_PAIR(VEC_LANES_FIRST_8));
        *b = VEC_SHUFFLE(x, y, VEC_EACH_PAIR(VEC_LANES_SECOND_8));
    }
}

/* The greatest lane, in every lane. */
VEC_INLINE vec vec_max_of(vec v)
{
    v = vec_max(v, vec_swap(v));
#pragma GCC unroll 3
    for (size_t stage = 1; stage < VEC_HALVINGS; stage++) {
        vec other = v;
        vec_exchange_runs(&v, &other, (size_t)1 << stage);
        v = vec_max(v, other);
    }
    return v;
}

/* Transposes a square of complex values. */
VEC_INLINE void vec_transpose_complex(vec v[VEC_COMPLEX])
{
#pragma GCC unroll 3
    for (size_t stage = 1; stage < VEC_HALVINGS; stage++) {
        const size_t span = (size_t)1 << (stage - 1);
#pragma GCC unroll 8
        for (size_t i = 0; i < VEC_COMPLEX; i++) {
            if ((i & span) == 0) {
                vec_exchange_runs(&v[i], &v[i + span], 2 * span);
            }
        }
    }
}

/* Sums each vector's runs of 2 or 4 lanes, and returns the results side by side. */
VEC_INLINE vec vec_sum_runs(vec *v, size_t lanes)
{
#pragma GCC unroll 3
    for (size_t stage = lanes / 2; stage < VEC_HALVINGS; stage++) {
        const size_t run = (size_t)1 << stage;
        const size_t sums = VEC_COMPLEX / run;
#pragma GCC unroll 4
        for (size_t i = 0; i < sums; i++) {
            vec_exchange_runs(&v[2 * i], &v[2 * i + 1], run);
            v[i] = v[2 * i] + v[2 * i + 1];
        }
    }
    return v[0];
}

/* Within each four lanes, the sums of a's neighbours and then of b's. */
VEC_INLINE vec vec_sum_neighbours(vec a, vec b)
{
    return VEC_SHUFFLE(a, b, VEC_EACH_PAIR(VEC_LANES_NEAR_EVEN)) +
           VEC_SHUFFLE(a, b, VEC_EACH_PAIR(VEC_LANES_NEAR_ODD));
}

/* The sums of VEC_FLOATS vectors, one in each lane. Overwrites them. */
VEC_INLINE vec vec_sum_each(vec v[VEC_FLOATS])
{
#pragma GCC unroll 4
    for (size_t i = 0; i < VEC_FLOATS; i += 4) {
        v[i / 4] = vec_sum_neighbours(vec_sum_neighbours(v[i], v[i + 1]),
                                      vec_sum_neighbours(v[i + 2], v[i + 3]));
    }
    return vec_sum_runs(v, 4);
}

#endif
