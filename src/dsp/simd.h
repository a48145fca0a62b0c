/* Picks the instruction set for vector kernels at run time.
 *
 * A kernel is written once, in a file named *.simd.c, over dsp/vec.h. The Makefile compiles that
 * file once per set. It defines one table of functions, which its header declares:
 *
 *     const struct my_kernels CABC_SIMD_NAME(my_kernels) = {...};       in my.simd.c
 *     CABC_SIMD_DECLARE(struct my_kernels, my_kernels);                 in my.h
 *     object->kernels = CABC_SIMD_PICK(my_kernels, simd);               at creation
 */
#ifndef CABC_DSP_SIMD_H
#define CABC_DSP_SIMD_H

enum cabc_simd {
    CABC_SIMD_PORTABLE, /* 128-bit vectors: SSE2, NEON or plain code, as the compiler finds */
    CABC_SIMD_AVX2,
    CABC_SIMD_AVX512, /* with VBMI: from Ice Lake and Zen 4 on */
};

/* The widest set that this processor runs; it runs all narrower ones too. The environment variable
 * CABC_SIMD (portable, avx2 or avx512) lowers the choice. */
enum cabc_simd cabc_simd_best(void);

const char *cabc_simd_name(enum cabc_simd simd);

#define CABC_SIMD_JOIN(name, set) name##_##set
#define CABC_SIMD_EXPAND(name, set) CABC_SIMD_JOIN(name, set)
#define CABC_SIMD_NAME(name) CABC_SIMD_EXPAND(name, CABC_SIMD_SET)

#if defined(__x86_64__)
#define CABC_SIMD_DECLARE(type, name) extern const type name##_portable, name##_avx2, name##_avx512
#define CABC_SIMD_PICK(name, simd)                                                                 \
    ((simd) == CABC_SIMD_AVX512 ? &name##_avx512                                                   \
     : (simd) == CABC_SIMD_AVX2 ? &name##_avx2                                                     \
                                : &name##_portable)
#else
#define CABC_SIMD_DECLARE(type, name) extern const type name##_portable
#define CABC_SIMD_PICK(name, simd) ((void)(simd), &name##_portable)
#endif

#endif
