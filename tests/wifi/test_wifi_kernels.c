/* The Wi-Fi receiver's own kernels: each instruction set against the portable one, and that against
 * values worked out by hand. */
#include "support/testing.h"

#include "base/numeric.h"
#include "wifi/format/bcc_hard_decoder.h"
#include "wifi/ofdm/symbol_kernels.h"
#include "wifi/sync/scan_kernel.h"

#include <string.h>

enum {
    ANTENNAS = 3
};

static void scatter(float complex *values, size_t count, uint32_t seed)
{
    for (size_t i = 0; i < count; i++) {
        seed = seed * 1664525 + 1013904223;
        values[i] = cabc_complex((float)(seed >> 20), (float)(seed >> 8 & 0xfff)) / 2048 - 1 - I;
    }
}

static void assert_floats_close(const void *values, const void *expected, size_t bytes)
{
    for (size_t i = 0; i < bytes / sizeof(float); i++) {
        const float want = ((const float *)expected)[i];
        assert_near(((const float *)values)[i], want, 1e-4 * (1 + fabsf(want)));
    }
}

struct symbol_results {
    struct cabc_spectrum combined;
    struct cabc_spectrum weights[ANTENNAS];
    float gain[WIFI_BINS];
    struct cabc_spectrum residual[ANTENNAS];
    struct cabc_projection projection;
    float error;
    float bin_power[2 * WIFI_BINS];
};

static void run_symbol_kernels(enum cabc_simd simd, struct symbol_results *results, int8_t *planes)
{
    static struct {
        struct cabc_spectrum y[ANTENNAS];
        struct cabc_spectrum h[ANTENNAS];
        struct cabc_spectrum x;
        float complex samples[WIFI_SYMBOL];
    } in;
    scatter((float complex *)&in, sizeof in / sizeof(float complex), 1);
    const float *weights = (const float *)in.samples;

    const struct cabc_symbol_kernels *kernels = CABC_SIMD_PICK(cabc_symbol_kernels, simd);
    kernels->weigh(in.h, ANTENNAS, results->weights, results->gain);
    kernels->combine(in.y, in.h, ANTENNAS, results->combined.bin);
    results->projection = kernels->project(in.y, in.h, &in.x, ANTENNAS);
    results->error = kernels->residual(in.y, I, 0.9f, in.h, &in.x, ANTENNAS, results->residual,
                                       results->bin_power);
    kernels->demap(in.x.bin, I, weights, 10, 1, CABC_QAM64, planes);
}

static void symbol_kernels_agree_across_instruction_sets(void **state)
{
    (void)state;
    static struct symbol_results results[CABC_SIMD_AVX512 + 1];
    int8_t planes[CABC_SIMD_AVX512 + 1][WIFI_SOFT_ERASED];
    for (enum cabc_simd simd = CABC_SIMD_PORTABLE; simd <= cabc_simd_best(); simd++) {
        run_symbol_kernels(simd, &results[simd], planes[simd]);
        assert_floats_close(&results[simd], &results[0], sizeof results[0]);
        for (size_t i = 0; i < WIFI_SOFT_ERASED; i++) {
            assert_near(planes[simd][i], planes[0][i], 1);
        }
    }
}

/* In the standard's table, level -3 of 64-QAM is the bits 011 and level +7 is 100. */
static void soft_bits_follow_the_standards_gray_code(void **state)
{
    (void)state;
    const struct cabc_spectrum point = {.bin = {cabc_complex(-3, 7) / sqrtf(42)}};
    const float gain[WIFI_BINS] = {2};
    const int expected[3][2] = {{-15, 31}, {5, -15}, {5, -5}};
    for (enum cabc_simd simd = CABC_SIMD_PORTABLE; simd <= cabc_simd_best(); simd++) {
        int8_t planes[WIFI_SOFT_ERASED];
        CABC_SIMD_PICK(cabc_symbol_kernels, simd)
            ->demap(point.bin, 1, gain, 2.5f, 1, CABC_QAM64, planes);
        for (size_t bit = 0; bit < 3; bit++) {
            assert_int_equal(planes[bit * WIFI_SOFT_PLANE], expected[bit][0]);
            assert_int_equal(planes[bit * WIFI_SOFT_PLANE + 1], expected[bit][1]);
        }
    }
}

static void the_scan_peaks_where_ten_periods_begin(void **state)
{
    (void)state;
    enum {
        PLACES = 64,
        START = 37
    };
    static float complex samples[(PLACES + SCAN_BEYOND + SCAN_LTF_PERIOD) * SCAN_BLOCK];
    static struct cabc_scan_batch batches[CABC_SIMD_AVX512 + 1];
    scatter(samples, CABC_COUNT_OF(samples), 2);
    for (size_t block = START; block < START + SCAN_FIELD; block++) {
        scatter(samples + block * SCAN_BLOCK, SCAN_BLOCK, 3);
    }
    const struct cabc_scan_thresholds thresholds = {0.5f, 0.5f, 0.5f, 0.9f};
    for (enum cabc_simd simd = CABC_SIMD_PORTABLE; simd <= cabc_simd_best(); simd++) {
        const struct cabc_scan_kernel *kernel = CABC_SIMD_PICK(cabc_scan_kernel, simd);
        kernel->correlate(samples, PLACES, &batches[simd]);
        const size_t first = kernel->score(&thresholds, PLACES, &batches[simd]);
        const float *score = batches[simd].stf_score;
        assert_in_range(first, START - 4, START);
        assert_true(score[START] > score[START - 2] && score[START + 1] > score[START + 3]);
        assert_floats_close(&batches[simd], &batches[0], sizeof batches[0]);
    }
}

/* The encoder is checked against the standard's example elsewhere. */
static void at_every_rate_signs_alone_undo_the_encoder(void **state)
{
    (void)state;
    enum {
        SYMBOLS = 3
    };
    static struct cabc_wifi_coding coding;
    static struct cabc_wifi_inverter inverter;
    static struct cabc_wifi_contents contents;
    float gain[WIFI_BINS];
    cabc_wifi_coding_init(&coding);
    cabc_wifi_inverter_init(&inverter);
    for (size_t i = 0; i < 256; i++) {
        contents.bits.byte[i] = (uint8_t)(i * i * 37 + 11);
        gain[i % WIFI_BINS] = 1;
    }
    for (unsigned i = 0; i < WIFI_RATES * (cabc_simd_best() + 1); i++) {
        const struct cabc_symbol_kernels *kernels =
            CABC_SIMD_PICK(cabc_symbol_kernels, i / WIFI_RATES);
        const unsigned rate = contents.mode.rate = i % WIFI_RATES;
        const size_t bits = cabc_wifi_rates[rate].data_bits;
        int8_t soft[2 * SYMBOLS * WIFI_MAX_SYMBOL_BITS + INVERTER_SLACK] = {0};
        uint8_t decoded[256];
        for (size_t symbol = 0; symbol < SYMBOLS; symbol++) {
            struct cabc_spectrum sent;
            int8_t planes[WIFI_SOFT_ERASED + 1] = {0};
            cabc_wifi_encode_symbol(&coding, &contents,
                                    cabc_wifi_first_data_symbol(&contents.mode) + symbol, &sent);
            kernels->demap(sent.bin, 1, gain, 4, 1, cabc_wifi_rates[rate].alphabet, planes);
            kernels->deinterleave(&coding.layout[rate], planes, soft + 2 * symbol * bits);
        }
        const char *puncture = cabc_wifi_rates[rate].puncture;
        for (size_t coded = 0; coded < 2 * SYMBOLS * bits; coded++) {
            assert_int_equal(soft[coded] != 0, puncture[coded % strlen(puncture)] == '1');
        }
        cabc_wifi_invert(&inverter, rate, soft, SYMBOLS * bits, decoded);
        assert_memory_equal(decoded, contents.bits.byte, SYMBOLS * bits / 8);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(symbol_kernels_agree_across_instruction_sets),
        cmocka_unit_test(soft_bits_follow_the_standards_gray_code),
        cmocka_unit_test(the_scan_peaks_where_ten_periods_begin),
        cmocka_unit_test(at_every_rate_signs_alone_undo_the_encoder),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
