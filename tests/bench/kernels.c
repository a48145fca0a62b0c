/* Each vector kernel against its portable version. */
#include "bench/bench.h"

#include "base/numeric.h"
#include "detect/detector.h"
#include "dsp/kernels.h"
#include "dsp/polyphase.h"
#include "dsp/samples.h"
#include "receiver/screening.h"
#include "support/air.h"
#include "wifi/format/mapper.h"
#include "wifi/ofdm/symbols/symbol_kernels.h"
#include "wifi/sync/scan_kernel.h"

enum {
    BINS = 64,
    COUNT = 256, /* samples in a call, or bins of four spectra */
    ROOM = SCAN_BLOCK * (SCAN_BLOCKS + SCAN_STEP),
    SPECTRA = COUNT / BINS,
};

struct bench {
    _Alignas(64) float complex a[ROOM];
    _Alignas(64) float complex b[ROOM];
    _Alignas(64) float complex out[ROOM];
    _Alignas(64) float reals[2 * COUNT];
    struct cabc_polyphase_tap taps[COUNT];
    struct cabc_scan_batch batch;
    struct cabc_antenna_sync antenna;
    struct cabc_detector *detector;
    enum cabc_simd simd;
};

static const struct cabc_extent EXTENT = {BINS, SPECTRA, 1};

#define CALL(table, kernel) CABC_SIMD_PICK(table, it->simd)->kernel

/* A name, and a statement on `it`. */
#define EACH_KERNEL(X)                                                                             \
    X(to_float, CALL(cabc_sample_kernels, to_float)(CABC_CS16, it->a, COUNT, it->out))             \
    X(from_float, CALL(cabc_sample_kernels, from_float)(CABC_CS16, it->a, COUNT, it->out))         \
    X(count_clipped, CALL(cabc_screening_kernels, count_clipped)(it->a, COUNT, 0.99f))             \
    X(sanitise, CALL(cabc_screening_kernels, sanitise)(it->a, COUNT, 1))                           \
    X(swap, CALL(cabc_screening_kernels, swap)(it->a, COUNT))                                      \
    X(separate, CALL(cabc_screening_kernels,                                                       \
                     separate)(it->a, 2, COUNT, (float complex *[]){it->out, it->out + COUNT}))    \
    X(measure, CALL(cabc_screening_kernels, measure)(it->a, COUNT, (float *)it->out))              \
    X(polyphase, CALL(cabc_polyphase_kernels, filter)(it->a, it->b, 24, it->taps, COUNT, it->out)) \
    X(ramp, CALL(cabc_kernels, ramp)(1, 0.01, COUNT, it->out))                                     \
    X(mix, CALL(cabc_kernels, mix)(it->a, 1, it->b, I, COUNT, it->out))                            \
    X(centre, CALL(cabc_kernels, centre)(it->a, COUNT, it->out))                                   \
    X(times_matrix, CALL(cabc_kernels, times_matrix)(it->a, (float *)it->b, 64, 16, 16, it->out))  \
    X(scale, CALL(cabc_kernels, scale)(it->a, I, COUNT, it->out))                                  \
    X(multiply, CALL(cabc_kernels, multiply)(it->a, it->b, COUNT, it->out))                        \
    X(multiply_conj, CALL(cabc_kernels, multiply_conj)(it->a, it->b, COUNT, it->out))              \
    X(add_scaled, CALL(cabc_kernels, add_scaled)(it->a, I, COUNT, it->out))                        \
    X(add_product, CALL(cabc_kernels, add_product)(it->a, it->b, I, COUNT, it->out))               \
    X(sum, CALL(cabc_kernels, sum)(it->a, COUNT))                                                  \
    X(dot, CALL(cabc_kernels, dot)(it->a, it->b, COUNT))                                           \
    X(correlate, CALL(cabc_kernels, correlate)(it->a, it->b, 64, COUNT, it->out))                  \
    X(scan, CALL(cabc_scan_kernel, correlate)(it->a, SCAN_BATCH, &it->batch))                      \
    X(correct, CALL(cabc_symbol_kernels, correct)(it->a, &it->antenna, it->b, I, COUNT, it->out))  \
    X(weigh, CALL(cabc_symbol_kernels, weigh)(it->a, &EXTENT, 1, it->out, it->reals))              \
    X(combine, CALL(cabc_symbol_kernels, combine)(it->a, it->b, BINS, SPECTRA, it->out))           \
    X(predict, CALL(cabc_symbol_kernels, predict)(it->a, it->b, it->b, &EXTENT, it->out))          \
    X(slice, CALL(cabc_symbol_kernels, slice)(it->a, I, CABC_QAM64, COUNT, it->out))               \
    X(demap,                                                                                       \
      CALL(cabc_mapper_kernels, demap)(&(struct cabc_ppdu_points){it->a, I, it->reals, 9, 1},      \
                                       BINS, CABC_QAM64, (int8_t *)it->out))                       \
    X(detect_ml, detect(it, CABC_DETECTOR_ML))                                                     \
    X(detect_mmse_sic, detect(it, CABC_DETECTOR_MMSE_SIC))

/* Runs all of the detectors' kernels: the link's as well as the block's. */
static void detect(struct bench *it, enum cabc_detector_kind kind)
{
    const float complex *const a = it->a;
    const float complex *const b = it->b;
    cabc_detector_set_link(
        it->detector,
        &(struct cabc_link){
            COUNT, BINS, {a, a + COUNT}, {b, b + COUNT}, 0.1f, CABC_QAM16, CABC_TAG_BPSK});
    cabc_detect(it->detector, kind, &(struct cabc_block){{a + 2 * COUNT, b + 2 * COUNT}});
}

#define DEFINE(name, statement)                                                                    \
    static void call_##name(void *context)                                                         \
    {                                                                                              \
        struct bench *it = context;                                                                \
        (statement);                                                                               \
    }
#define LIST(name, statement) {#name, call_##name},

EACH_KERNEL(DEFINE)

void bench_kernels(void)
{
    static const struct {
        const char *name;
        void (*call)(void *context);
    } kernels[] = {EACH_KERNEL(LIST)};
    static struct bench it;
    add_noise(it.a, ROOM, 0.1, 1);
    add_noise(it.b, ROOM, 0.1, 2);
    for (uint32_t i = 0; i < COUNT; i++) {
        it.taps[i] = (struct cabc_polyphase_tap){i * 5 / 4, i % 4 * 24};
    }
    printf("Each kernel: the portable version's time, and how many times faster the others are\n"
           "%-16s %11s",
           "kernel", "portable");
    for (it.simd = CABC_SIMD_AVX2; it.simd <= cabc_simd_best(); it.simd++) {
        printf(" %7s", cabc_simd_name(it.simd));
    }
    for (size_t i = 0; i < CABC_COUNT_OF(kernels); i++) {
        double portable_s = 0;
        for (it.simd = CABC_SIMD_PORTABLE; it.simd <= cabc_simd_best(); it.simd++) {
            it.detector = cabc_detector_create(2, COUNT, it.simd, NULL);
            const double seconds = seconds_per_call(kernels[i].call, &it);
            cabc_detector_destroy(it.detector);
            if (it.simd == CABC_SIMD_PORTABLE) {
                portable_s = seconds;
                printf("\n%-16s %8.0f ns", kernels[i].name, 1e9 * seconds);
            } else {
                printf(" %6.1fx", portable_s / seconds);
            }
        }
    }
    putchar('\n');
}
