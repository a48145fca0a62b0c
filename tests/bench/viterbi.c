/* Our Viterbi decoder against VOLK's, each with its traceback, on a frame of 1028 bytes. */
#include "bench/bench.h"

#include "base/draws.h"
#include "fec/viterbi.h"

#include <volk/volk.h>

enum {
    BITS = 8 * 1028 + 24
};

struct bench {
    _Alignas(64) int8_t soft[2 * BITS];
    _Alignas(64) uint8_t unsigned_soft[2 * BITS];
    _Alignas(64) uint8_t decoded[2 * BITS];
    struct cabc_viterbi *viterbi;
};

static void decode_with_ours(void *context)
{
    struct bench *bench = context;
    cabc_viterbi_decode(bench->viterbi, bench->soft, BITS, CABC_TRELLIS_TERMINATED, bench->decoded);
}

static void decode_with_volk(void *context)
{
    struct bench *bench = context;
    volk_8u_conv_k7_r2puppet_8u(bench->unsigned_soft, bench->decoded, 2 * BITS);
}

void bench_viterbi(void)
{
    static struct bench bench;
    struct cabc_draws draws = {1};
    for (size_t i = 0; i < 2 * BITS; i++) {
        bench.soft[i] = (int8_t)(cabc_draw_bits(&draws) % (2 * CABC_SOFT_MAX + 1) - CABC_SOFT_MAX);
        bench.unsigned_soft[i] = (uint8_t)(128 + 4 * bench.soft[i]);
    }
    const double volk_s = seconds_per_call(decode_with_volk, &bench);
    printf("The Viterbi decoder; the aim is three times VOLK's\n%-10s %6.0f Mbit/s\n", "VOLK",
           BITS / volk_s / 1e6);
    for (enum cabc_simd simd = CABC_SIMD_PORTABLE; simd <= cabc_simd_best(); simd++) {
        bench.viterbi = cabc_viterbi_create(BITS, simd, NULL);
        const double seconds = seconds_per_call(decode_with_ours, &bench);
        printf("%-10s %6.0f Mbit/s %5.1fx\n", cabc_simd_name(simd), BITS / seconds / 1e6,
               volk_s / seconds);
        cabc_viterbi_destroy(bench.viterbi);
    }
}
