#include "dsp/simd.h"

#include <stdlib.h>
#include <strings.h>

static enum cabc_simd widest_supported(void)
{
#if defined(__x86_64__)
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma") ||
        !__builtin_cpu_supports("bmi2")) {
        return CABC_SIMD_PORTABLE;
    }
    if (!__builtin_cpu_supports("avx512f") || !__builtin_cpu_supports("avx512bw") ||
        !__builtin_cpu_supports("avx512dq") || !__builtin_cpu_supports("avx512vl") ||
        !__builtin_cpu_supports("avx512vbmi")) {
        return CABC_SIMD_AVX2;
    }
    return CABC_SIMD_AVX512;
#else
    return CABC_SIMD_PORTABLE;
#endif
}

enum cabc_simd cabc_simd_best(void)
{
    const enum cabc_simd widest = widest_supported();
    const char *wanted = getenv("CABC_SIMD");
    for (enum cabc_simd simd = CABC_SIMD_PORTABLE; wanted != NULL && simd < widest; simd++) {
        if (strcasecmp(wanted, cabc_simd_name(simd)) == 0) {
            return simd;
        }
    }
    return widest;
}

const char *cabc_simd_name(enum cabc_simd simd)
{
    static const char *const names[] = {"portable", "avx2", "avx512"};
    return names[simd];
}
