#include "dsp/samples.h"

#include "dsp/vec.h"

typedef int16_t vec_int16 __attribute__((vector_size(2 * VEC_FLOATS)));
typedef int8_t vec_int8 __attribute__((vector_size(VEC_FLOATS)));

/* Flipping the top bit of an unsigned byte subtracts 128, and leaves a signed one. */
enum {
    SIGN_BIT = INT8_MIN,
    PREFETCH_BYTES = 4096, /* the samples come from the cache of the core that read them */
};

/* Compilers make several instructions of what x86 does in one. */
static inline vec_int widen_16(vec_int16 narrow)
{
#if VEC_FLOATS == 16
    return (vec_int)_mm512_cvtepi16_epi32((__m256i)narrow);
#elif VEC_FLOATS == 8
    return (vec_int)_mm256_cvtepi16_epi32((__m128i)narrow);
#else
    return __builtin_convertvector(narrow, vec_int);
#endif
}

static inline vec_int widen_8(vec_int8 narrow)
{
#if VEC_FLOATS == 16
    return (vec_int)_mm512_cvtepi8_epi32((__m128i)narrow);
#elif VEC_FLOATS == 8
    return (vec_int)_mm256_cvtepi8_epi32(_mm_cvtsi64_si128((long long)narrow));
#else
    return widen_16(__builtin_convertvector(narrow, vec_int16));
#endif
}

static inline vec load_integers(enum cabc_sample_format format, const void *in)
{
    if (format == CABC_CS16) {
        vec_int16 words;
        memcpy(&words, in, sizeof words);
        return __builtin_convertvector(widen_16(words), vec) * 0x1p-15f;
    }
    vec_int8 bytes;
    memcpy(&bytes, in, sizeof bytes);
    if (format == CABC_CU8) {
        return (__builtin_convertvector(widen_8(bytes ^ SIGN_BIT), vec) + 0.5f) * 0x1p-7f;
    }
    return __builtin_convertvector(widen_8(bytes), vec) * 0x1p-7f;
}

static inline void integers_to_float(enum cabc_sample_format format, const char *in, size_t count,
                                     float complex *out)
{
    const size_t bytes = cabc_sample_bytes(format);
    const size_t whole = count - count % VEC_COMPLEX;
    for (size_t i = 0; i < whole; i += VEC_COMPLEX) {
        __builtin_prefetch(in + i * bytes + PREFETCH_BYTES);
        vec_store(out + i, load_integers(format, in + i * bytes));
    }
    if (whole < count) {
        char padded[sizeof(vec)] = {0};
        memcpy(padded, in + whole * bytes, (count - whole) * bytes);
        const vec last = load_integers(format, padded);
        memcpy(out + whole, &last, (count - whole) * sizeof *out);
    }
}

static void to_float(enum cabc_sample_format format, const void *in, size_t count,
                     float complex *out)
{
    /* A constant format gives each its own loop. */
    switch (format) {
    case CABC_CF32:
        memcpy(out, in, count * sizeof *out);
        break;
    case CABC_CS16:
        integers_to_float(CABC_CS16, in, count, out);
        break;
    case CABC_CS8:
        integers_to_float(CABC_CS8, in, count, out);
        break;
    case CABC_CU8:
        integers_to_float(CABC_CU8, in, count, out);
        break;
    }
}

/* Returns -1 in both lanes of each sample that was clamped. */
static inline vec_int store_integers(enum cabc_sample_format format, vec samples, void *out)
{
    const float full_scale = format == CABC_CS16 ? 0x1p15f : 0x1p7f;
    const vec numbers = vec_select(vec_abs(samples) >= 0, samples, vec_splat(0));
    const vec wanted = vec_round(numbers * full_scale - (format == CABC_CU8 ? 0.5f : 0));
    const vec held = vec_min(vec_max(wanted, vec_splat(-full_scale)), vec_splat(full_scale - 1));
    const vec_int16 words =
        __builtin_convertvector(__builtin_convertvector(held, vec_int), vec_int16);
    if (format == CABC_CS16) {
        memcpy(out, &words, sizeof words);
    } else {
        vec_int8 bytes = __builtin_convertvector(words, vec_int8);
        bytes = format == CABC_CU8 ? bytes ^ SIGN_BIT : bytes;
        memcpy(out, &bytes, sizeof bytes);
    }
    return (held != wanted) | (vec_swap(held) != vec_swap(wanted));
}

static size_t from_float(enum cabc_sample_format format, const float complex *in, size_t count,
                         void *out)
{
    if (format == CABC_CF32) {
        memcpy(out, in, count * sizeof *in);
        return 0;
    }
    const size_t bytes = cabc_sample_bytes(format);
    const size_t whole = count - count % VEC_COMPLEX;
    vec_int clamped = {0};
    for (size_t i = 0; i < whole; i += VEC_COMPLEX) {
        clamped -= store_integers(format, vec_load(in + i), (char *)out + i * bytes);
    }
    if (whole < count) {
        vec last = {0};
        char padded[sizeof(vec)];
        memcpy(&last, in + whole, (count - whole) * sizeof *in);
        clamped -= store_integers(format, last, padded);
        memcpy((char *)out + whole * bytes, padded, (count - whole) * bytes);
    }
    size_t total = 0;
    for (size_t lane = 0; lane < VEC_FLOATS; lane += 2) {
        total += (size_t)clamped[lane];
    }
    return total;
}

const struct cabc_sample_kernels CABC_SIMD_NAME(cabc_sample_kernels) = {
    .to_float = to_float,
    .from_float = from_float,
};
