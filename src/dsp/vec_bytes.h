/* Vectors of bytes, as wide as those of vec.h, with the operations that the compiler's own
 * vector types lack. */
#ifndef CABC_DSP_VEC_BYTES_H
#define CABC_DSP_VEC_BYTES_H

#include "dsp/vec.h"

#define VEC_BYTES (4 * VEC_FLOATS)

typedef uint8_t vec_bytes __attribute__((vector_size(VEC_BYTES)));
typedef int8_t vec_signed __attribute__((vector_size(VEC_BYTES)));

#if defined(CABC_SIMD_IS_avx512)
#define VEC_X86_BITS __m512i
#elif defined(CABC_SIMD_IS_avx2)
#define VEC_X86_BITS __m256i
#elif defined(__SSE2__)
#define VEC_X86_BITS __m128i
#endif

static inline vec_bytes bytes_load(const void *from)
{
    return (vec_bytes)vec_load(from);
}

static inline vec_bytes bytes_min(vec_bytes a, vec_bytes b)
{
#if defined(VEC_X86)
    return (vec_bytes)VEC_X86(min_epu8)((VEC_X86_BITS)a, (VEC_X86_BITS)b);
#elif defined(__aarch64__)
    return vminq_u8(a, b);
#else
    return a ^ ((a ^ b) & (vec_bytes)(b < a));
#endif
}

static inline vec_bytes bytes_max(vec_bytes a, vec_bytes b)
{
#if defined(VEC_X86)
    return (vec_bytes)VEC_X86(max_epu8)((VEC_X86_BITS)a, (VEC_X86_BITS)b);
#else
    return ~bytes_min(~a, ~b);
#endif
}

/* a + b, or 255 if that is less. */
static inline vec_bytes bytes_add(vec_bytes a, vec_bytes b)
{
#if defined(VEC_X86)
    return (vec_bytes)VEC_X86(adds_epu8)((VEC_X86_BITS)a, (VEC_X86_BITS)b);
#elif defined(__aarch64__)
    return vqaddq_u8(a, b);
#else
    return a + bytes_min(b, ~a);
#endif
}

/* A bit for each lane, the first lowest: whether a and b are equal there. */
static inline uint64_t bytes_equal(vec_bytes a, vec_bytes b)
{
#if defined(CABC_SIMD_IS_avx512)
    return _mm512_cmpeq_epi8_mask((__m512i)a, (__m512i)b);
#elif defined(VEC_X86)
    return (uint32_t)VEC_X86(movemask_epi8)((VEC_X86_BITS)(a == b));
#else
    const vec_bytes weights = {1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128};
    const vec_bytes bits = (vec_bytes)(a == b) & weights;
    uint64_t halves[2];
    memcpy(halves, &bits, sizeof halves);
    const uint64_t add_bytes = 0x0101010101010101;
    return halves[0] * add_bytes >> 56 | halves[1] * add_bytes >> 56 << 8;
#endif
}

/* Likewise, each lane's top bit. */
static inline uint64_t bytes_top_bits(vec_bytes v)
{
#if defined(CABC_SIMD_IS_avx512)
    return _mm512_movepi8_mask((__m512i)v);
#elif defined(VEC_X86)
    return (uint32_t)VEC_X86(movemask_epi8)((VEC_X86_BITS)v);
#else
    return bytes_equal(v | 0x80, v);
#endif
}

/* a + b and a - b, kept within a signed byte's range. */
#if defined(VEC_X86)
#define signed_add(a, b) (vec_signed) VEC_X86(adds_epi8)((VEC_X86_BITS)(a), (VEC_X86_BITS)(b))
#define signed_subtract(a, b) (vec_signed) VEC_X86(subs_epi8)((VEC_X86_BITS)(a), (VEC_X86_BITS)(b))
#elif defined(__aarch64__)
#define signed_add vqaddq_s8
#define signed_subtract vqsubq_s8
#else
static inline vec_signed signed_add(vec_signed a, vec_signed b)
{
    const vec_signed sum = (vec_signed)((vec_bytes)a + (vec_bytes)b);
    const vec_signed overflowed = ((a ^ sum) & (b ^ sum)) < 0;
    return (sum & ~overflowed) | (((a < 0) ^ INT8_MAX) & overflowed);
}

static inline vec_signed signed_subtract(vec_signed a, vec_signed b)
{
    return ~signed_add(~a, b);
}
#endif

static inline vec_bytes signed_magnitude(vec_signed v)
{
#if VEC_BYTES > 16
    return (vec_bytes)VEC_X86(abs_epi8)((VEC_X86_BITS)v);
#else
    return bytes_min((vec_bytes)v, -(vec_bytes)v);
#endif
}

/* Negates the lanes in which `sign` is negative. */
static inline vec_signed signed_negate_where(vec_signed v, vec_signed sign)
{
#if defined(CABC_SIMD_IS_avx2)
    return (vec_signed)_mm256_sign_epi8((__m256i)v, (__m256i)(sign | 1));
#else
    return (v ^ (sign < 0)) - (sign < 0);
#endif
}

/* VEC_FLOATS signed bytes as floats. */
static inline vec vec_load_int8(const int8_t *from)
{
#if defined(CABC_SIMD_IS_avx512)
    return _mm512_cvtepi32_ps(_mm512_cvtepi8_epi32(_mm_loadu_si128((const void *)from)));
#elif defined(CABC_SIMD_IS_avx2)
    return _mm256_cvtepi32_ps(_mm256_cvtepi8_epi32(_mm_loadl_epi64((const void *)from)));
#else
    return __builtin_convertvector(((vec_int){from[0], from[1], from[2], from[3]}), vec);
#endif
}

/* Each lane's index, 0 to 3, picks a byte of `four`, the lowest for 0. The bytes must add up as
 * b0 + b3 = b1 + b2. */
static inline vec_bytes bytes_pick(uint32_t four, vec_bytes index)
{
#if defined(CABC_SIMD_IS_avx512) || defined(CABC_SIMD_IS_avx2)
    return (vec_bytes)VEC_X86(shuffle_epi8)(VEC_X86(set1_epi32)((int)four), (VEC_X86_BITS)index);
#elif defined(__aarch64__)
    return vqtbl1q_u8(vreinterpretq_u8_u32(vdupq_n_u32(four)), index);
#else
    return (uint8_t)four + ((vec_bytes)((index & 1) != 0) & (uint8_t)((four >> 8) - four)) +
           ((vec_bytes)((index & 2) != 0) & (uint8_t)((four >> 16) - four));
#endif
}

#define VEC_LANE_UNPACKED(i) (2 * (i) % VEC_FLOATS + (i) / VEC_COMPLEX * 2)
#define VEC_LANES_UNPACKED(i) VEC_LANE_UNPACKED(i), VEC_LANE_UNPACKED(i) + 1

/* The even or the odd bytes of a, then of b. */
VEC_INLINE vec_bytes bytes_unzip(vec_bytes a, vec_bytes b, int odd)
{
    typedef uint16_t pairs __attribute__((vector_size(VEC_BYTES)));
    const pairs low = (pairs)a >> 8 * odd & 0xff;
    const pairs high = (pairs)b >> 8 * odd & 0xff;
#if defined(VEC_X86)
    /* That packs each 16 bytes on their own. */
    const vec packed = (vec)VEC_X86(packus_epi16)((VEC_X86_BITS)low, (VEC_X86_BITS)high);
    return (vec_bytes)VEC_SHUFFLE(packed, packed, VEC_EACH_PAIR(VEC_LANES_UNPACKED));
#else
    typedef uint8_t half __attribute__((vector_size(VEC_BYTES / 2)));
    const half halves[2] = {__builtin_convertvector(low, half),
                            __builtin_convertvector(high, half)};
    return bytes_load(halves);
#endif
}

#define VEC_LANE_REPACKED(i) ((i) % (VEC_FLOATS / 4) * 4 + (i) / (VEC_FLOATS / 4))
#define VEC_LANES_REPACKED(i) VEC_LANE_REPACKED(i), VEC_LANE_REPACKED((i) + 1)

/* Rounds four vectors to bytes, and keeps those within the limit either way. A value beyond 2^31
 * may get either sign. */
VEC_INLINE void bytes_store_rounded(int8_t *to, const vec v[4], int8_t limit)
{
#if VEC_BYTES > 16
    const vec packed = (vec)VEC_X86(packs_epi16)(
        VEC_X86(packs_epi32)(VEC_X86(cvtps_epi32)(v[0]), VEC_X86(cvtps_epi32)(v[1])),
        VEC_X86(packs_epi32)(VEC_X86(cvtps_epi32)(v[2]), VEC_X86(cvtps_epi32)(v[3])));
    const VEC_X86_BITS bytes =
        (VEC_X86_BITS)VEC_SHUFFLE(packed, packed, VEC_EACH_PAIR(VEC_LANES_REPACKED));
    vec_store(to, (vec)VEC_X86(max_epi8)(VEC_X86(min_epi8)(bytes, VEC_X86(set1_epi8)(limit)),
                                         VEC_X86(set1_epi8)((int8_t)-limit)));
#else
    for (size_t i = 0; i < 4; i++) {
        vec_store_int8(to + i * VEC_FLOATS, vec_clamp(v[i], limit));
    }
#endif
}

/* Each lane's index picks one of VEC_TABLE_BYTES bytes, or zero if its top bit is set. */
#if defined(CABC_SIMD_IS_avx512)
#define VEC_TABLE_BYTES 64
static inline vec_bytes bytes_look_up(const void *table, vec_bytes index)
{
    const __mmask64 wanted = _mm512_cmpge_epi8_mask((__m512i)index, _mm512_setzero_si512());
    return (vec_bytes)_mm512_maskz_permutexvar_epi8(wanted, (__m512i)index,
                                                    (__m512i)bytes_load(table));
}
#elif defined(CABC_SIMD_IS_avx2)
#define VEC_TABLE_BYTES 16
static inline vec_bytes bytes_look_up(const void *table, vec_bytes index)
{
    return (vec_bytes)_mm256_shuffle_epi8(_mm256_broadcastsi128_si256(_mm_loadu_si128(table)),
                                          (__m256i)index);
}
#else
#define VEC_TABLE_BYTES 0
#endif

#define VEC_LANES_XOR_1(i) (i) ^ 1, ((i) + 1) ^ 1
#define VEC_LANES_XOR_2(i) (i) ^ 2, ((i) + 1) ^ 2
#define VEC_LANES_XOR_4(i) ((i) ^ 4) % VEC_FLOATS, (((i) + 1) ^ 4) % VEC_FLOATS
#define VEC_LANES_XOR_8(i) ((i) ^ 8) % VEC_FLOATS, (((i) + 1) ^ 8) % VEC_FLOATS

/* Exchanges each byte with the one `distance` away, a constant power of two below VEC_BYTES. */
static inline vec_bytes bytes_exchange(vec_bytes v, unsigned distance)
{
    typedef uint16_t halves __attribute__((vector_size(VEC_BYTES)));
    typedef uint32_t words __attribute__((vector_size(VEC_BYTES)));
    const vec_int lanes = (vec_int)v;
#if VEC_BYTES > 16
    if (distance < 4) {
        const vec_int places = (vec_int){VEC_EACH_PAIR(VEC_LANES_XOR_1)} ^ 1;
        const vec_int own = places % 4 * 0x04040404 + 0x03020100;
        return (vec_bytes)VEC_X86(shuffle_epi8)((VEC_X86_BITS)v,
                                                (VEC_X86_BITS)((vec_bytes)own ^ (uint8_t)distance));
    }
#endif
    switch (distance) {
    case 1:
        return (vec_bytes)((halves)v << 8 | (halves)v >> 8);
    case 2:
        return (vec_bytes)((words)v << 16 | (words)v >> 16);
    case 4:
        return (vec_bytes)VEC_SHUFFLE(lanes, lanes, VEC_EACH_PAIR(VEC_LANES_XOR_1));
    case 8:
        return (vec_bytes)VEC_SHUFFLE(lanes, lanes, VEC_EACH_PAIR(VEC_LANES_XOR_2));
    case 16:
        return (vec_bytes)VEC_SHUFFLE(lanes, lanes, VEC_EACH_PAIR(VEC_LANES_XOR_4));
    default:
        return (vec_bytes)VEC_SHUFFLE(lanes, lanes, VEC_EACH_PAIR(VEC_LANES_XOR_8));
    }
}

#endif
