/* The Wi-Fi receiver's own kernels: each instruction set against the portable one, and that against
 * values worked out by hand. */
#include "support/testing.h"

#include "base/numeric.h"
#include "dsp/random.h"
#include "wifi/format/mapper.h"
#include "wifi/ofdm/symbols/symbol_kernels.h"
#include "wifi/sync/scan_kernel.h"

#include <string.h>

enum {
    BINS = 64,
    ANTENNAS = 3,
    SIZE = ANTENNAS * BINS,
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
    float complex corrected[BINS];
    float complex weights[2 * SIZE];
    float gain[2 * BINS];
    float complex combined[BINS];
    float complex residual[SIZE];
    struct cabc_projection projection;
    float errors[2];
    float bin_error[2 * BINS];
    float complex sliced[BINS];
};

static struct {
    float complex y[SIZE];
    float complex h[2 * SIZE];
    float complex x[2 * BINS];
} in;

static void symbol_kernels_agree_across_instruction_sets(void **state)
{
    (void)state;
    static struct symbol_results results[CABC_SIMD_AVX512 + 1];
    const struct cabc_antenna_sync antenna = {.dc = 0.1f, .image = 0.1f - 0.2f * I, .scale = 2};
    scatter((float complex *)&in, sizeof in / sizeof(float complex), 1);
    for (size_t streams = 1; streams <= 2; streams++) {
        const struct cabc_extent extent = {BINS, ANTENNAS, streams};
        for (enum cabc_simd simd = CABC_SIMD_PORTABLE; simd <= cabc_simd_best(); simd++) {
            const struct cabc_symbol_kernels *kernels = CABC_SIMD_PICK(cabc_symbol_kernels, simd);
            struct symbol_results *out = &results[simd];
            kernels->correct(in.y, &antenna, in.x, I, BINS, out->corrected);
            kernels->weigh(in.h, &extent, 0.1f, out->weights, out->gain);
            kernels->combine(in.y, in.h, BINS, ANTENNAS, out->combined);
            out->projection = kernels->predict(in.y, in.h, in.x, &extent, out->residual);
            out->errors[0] = kernels->subtract(in.y, I, &extent, out->residual, out->bin_error);
            out->errors[1] = kernels->slice(in.x, 1.1f * I, 4, BINS, out->sliced);
            assert_floats_close(out, &results[0], sizeof *out);
        }
    }
}

static void assert_corrected_and_resent(const struct cabc_symbol_kernels *kernels)
{
    const struct cabc_antenna_sync antenna = {.dc = 0.1f, .image = 0.1f - 0.2f * I, .scale = 2};
    const float complex factor = 0.6f + 0.8f * I;
    float complex corrected[BINS];
    float complex lag[BINS];
    float complex y[SIZE];
    float complex source[2][BINS];
    float complex expected[ANTENNAS][BINS];
    float complex *rows[ANTENNAS];
    for (size_t m = 0; m < ANTENNAS; m++) {
        rows[m] = expected[m];
    }
    memcpy(y, in.y, sizeof y);
    kernels->correct(in.y, &antenna, in.x, factor, BINS, corrected);
    kernels->remove_lag(in.x, in.h, BINS, ANTENNAS, lag, y);
    kernels->resend(in.x, lag, 0.5f, in.h, &(struct cabc_extent){BINS, ANTENNAS, 2},
                    (float complex *[]){source[0], source[1]}, rows);
    for (size_t i = 0; i < SIZE; i++) {
        const size_t bin = i % BINS;
        const float complex x = in.y[bin] - antenna.dc;
        const float complex delay = in.x[bin] * in.h[bin];
        const float complex got[] = {corrected[bin], y[i], source[1][bin], expected[i / BINS][bin]};
        const float complex wanted[] = {
            (x - antenna.image * conjf(x)) * antenna.scale * in.x[bin] * factor,
            in.y[i] * conjf(delay),
            in.x[BINS + bin] * delay / 2,
            (in.x[bin] * in.h[i] + in.x[BINS + bin] * in.h[SIZE + i]) * delay / 2,
        };
        for (size_t k = 0; k < CABC_COUNT_OF(got); k++) {
            assert_near(cabc_magnitude(got[k] - wanted[k]), 0, 1e-5);
        }
    }
}

static void samples_are_corrected_and_resent_as_in_plain_arithmetic(void **state)
{
    (void)state;
    scatter((float complex *)&in, sizeof in / sizeof(float complex), 4);
    for (enum cabc_simd simd = CABC_SIMD_PORTABLE; simd <= cabc_simd_best(); simd++) {
        assert_corrected_and_resent(CABC_SIMD_PICK(cabc_symbol_kernels, simd));
    }
}

/* With noise n, the error of an unbiased MMSE estimate is n / gain = e / (1 - e), where e is the
 * stream's entry on the diagonal of n (H'H + n I)^-1. */
static void two_streams_get_unbiased_mmse_weights(void **state)
{
    (void)state;
    const float noise = 0.3f;
    static struct symbol_results out;
    scatter(in.h, 2 * SIZE, 2);
    CABC_SIMD_PICK(cabc_symbol_kernels, cabc_simd_best())
        ->weigh(in.h, &(struct cabc_extent){BINS, ANTENNAS, 2}, noise, out.weights, out.gain);
    for (size_t bin = 0; bin < BINS; bin++) {
        float power[2] = {noise, noise};
        float complex overlap = 0;
        float complex passed = 0;
        for (size_t i = bin; i < SIZE; i += BINS) {
            power[0] += cabc_power(in.h[i]);
            power[1] += cabc_power(in.h[SIZE + i]);
            overlap += in.h[i] * conjf(in.h[SIZE + i]);
            passed += out.weights[SIZE + i] * in.h[SIZE + i];
        }
        const float error = noise * power[0] / (power[0] * power[1] - cabc_power(overlap));
        assert_near(cabc_magnitude(passed - 1), 0, 1e-4);
        assert_near(noise / out.gain[BINS + bin], error / (1 - error), 1e-3 * error / (1 - error));
    }
}

/* Against the sum over all 64 points, from errors that matter to none to those that drown it. */
static void soft_decisions_are_the_posterior_mean_and_variance(void **state)
{
    (void)state;
    float gain[BINS];
    for (size_t bin = 0; bin < BINS; bin++) {
        gain[bin] = powf(10, (float)bin / 20);
    }
    scatter(in.x, BINS, 3);
    const struct cabc_ppdu_points points = {.values = in.x, .rotation = I, .gain = gain};
    for (enum cabc_simd simd = CABC_SIMD_PORTABLE; simd <= cabc_simd_best(); simd++) {
        float complex mean[BINS];
        float complex variance[BINS];
        CABC_SIMD_PICK(cabc_symbol_kernels, simd)->expect(&points, 1, 6, BINS, mean, variance);
        for (size_t bin = 0; bin < BINS; bin++) {
            double total = 0;
            double complex first = 0;
            double second = 0;
            for (int i = 0; i < 64; i++) {
                const int row = i / 8;
                const float complex point =
                    cabc_complex((float)(i % 8 * 2 - 7), (float)(row * 2 - 7)) / sqrtf(42);
                const double chance = exp(-(double)gain[bin] * cabc_power(I * in.x[bin] - point));
                total += chance;
                first += chance * point;
                second += chance * cabc_power(point);
            }
            const float complex expected = (float complex)(first / total);
            const double spread = second / total - cabc_power(expected);
            assert_near(cabc_magnitude(mean[bin] - expected), 0, 0.01 + 0.4 * sqrt(fabs(spread)));
            assert_near(crealf(variance[bin]), spread, 0.002 + 0.7 * spread);
        }
    }
}

/* In the standard's table, level -3 of 64-QAM is the bits 011 and level +7 is 100. */
static void soft_bits_follow_the_standards_gray_code(void **state)
{
    (void)state;
    const float complex values[BINS] = {cabc_complex(-3, 7) / sqrtf(42)};
    const float gain[BINS] = {2};
    const struct cabc_ppdu_points points = {values, 1, gain, 2.5f, 1};
    const int expected[3][2] = {{-15, 31}, {5, -15}, {5, -5}};
    for (enum cabc_simd simd = CABC_SIMD_PORTABLE; simd <= cabc_simd_best(); simd++) {
        int8_t planes[3 * 2 * BINS];
        CABC_SIMD_PICK(cabc_mapper_kernels, simd)->demap(&points, BINS, 6, planes);
        for (size_t bit = 0; bit < 3; bit++) {
            assert_int_equal(planes[bit * 2 * BINS], expected[bit][0]);
            assert_int_equal(planes[bit * 2 * BINS + 1], expected[bit][1]);
        }
    }
}

/* The soft bits of one stream of 16-QAM, by trying all 256 pairs of points. In the standard's table
 * the levels -3, -1, 1 and 3 are the bits 00, 01, 11 and 10. */
static void search_all_pairs(float complex h[2][2], const float complex y[2], size_t stream,
                             float soft[4])
{
    float least[4][2] = {{1e9f, 1e9f}, {1e9f, 1e9f}, {1e9f, 1e9f}, {1e9f, 1e9f}};
    for (unsigned pair = 0; pair < 256; pair++) {
        float level[4];
        for (unsigned axis = 0; axis < 4; axis++) {
            level[axis] = 2 * (float)(pair >> 2 * axis & 3) - 3;
        }
        float error = 0;
        for (size_t m = 0; m < 2; m++) {
            error += cabc_power(sqrtf(10) * y[m] - h[0][m] * cabc_complex(level[0], level[1]) -
                                h[1][m] * cabc_complex(level[2], level[3]));
        }
        for (size_t bit = 0; bit < 4; bit++) {
            const float own = level[2 * stream + bit % 2];
            float *best = &least[bit][bit < 2 ? own > 0 : fabsf(own) < 2];
            *best = fminf(*best, error);
        }
    }
    for (size_t bit = 0; bit < 4; bit++) {
        soft[bit] = least[bit][0] - least[bit][1];
    }
}

static void joint_soft_bits_equal_those_of_a_search_over_all_pairs(void **state)
{
    (void)state;
    static float complex h[BINS][2][2];
    static float complex y[BINS][2];
    static float complex sums[5][BINS];
    struct cabc_random random;
    cabc_random_seed(&random, 7, 0, CABC_SIMD_PORTABLE);
    cabc_random_gaussian(&random, 1, sizeof h / sizeof **y, (float complex *)h);
    cabc_random_gaussian(&random, 2, sizeof y / sizeof **y, (float complex *)y);
    for (size_t i = 0; i < 4 * BINS; i++) {
        const size_t bin = i / 4;
        const size_t s = i / 2 % 2;
        const size_t m = i % 2;
        sums[s][bin] += y[bin][m] * conjf(h[bin][s][m]);
        sums[2 + s][bin] += cabc_power(h[bin][s][m]);
        sums[4][bin] += s == 1 ? h[bin][1][m] * conjf(h[bin][0][m]) : 0;
    }
    const struct cabc_ppdu_pair pair = {{sums[0], sums[1]}, {sums[2], sums[3]}, sums[4], 8};
    for (enum cabc_simd simd = CABC_SIMD_PORTABLE; simd <= cabc_simd_best(); simd++) {
        for (size_t stream = 0; stream < 2; stream++) {
            int8_t planes[2 * 2 * BINS];
            CABC_SIMD_PICK(cabc_mapper_kernels, simd)->demap_pair(&pair, stream, BINS, 4, planes);
            for (size_t bin = 0; bin < BINS; bin++) {
                float soft[4];
                search_all_pairs(h[bin], y[bin], stream, soft);
                for (size_t bit = 0; bit < 4; bit++) {
                    const size_t place = bit / 2 * 2 * BINS + 2 * bin + bit % 2;
                    assert_near(planes[place],
                                CABC_CLAMP(2 * soft[bit], -CABC_SOFT_MAX, CABC_SOFT_MAX), 0.51);
                }
            }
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

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(symbol_kernels_agree_across_instruction_sets),
        cmocka_unit_test(soft_bits_follow_the_standards_gray_code),
        cmocka_unit_test(joint_soft_bits_equal_those_of_a_search_over_all_pairs),
        cmocka_unit_test(the_scan_peaks_where_ten_periods_begin),
        cmocka_unit_test(samples_are_corrected_and_resent_as_in_plain_arithmetic),
        cmocka_unit_test(two_streams_get_unbiased_mmse_weights),
        cmocka_unit_test(soft_decisions_are_the_posterior_mean_and_variance),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
