/* The 802.11b kernels on each instruction set, against their definitions. */
#include "support/testing.h"

#include "base/numeric.h"
#include "wifi/dsss/dsss_kernels.h"

#include <string.h>

enum {
    SIZE = 400,
    ROWS = 6,
};

static const struct cabc_dsss_kernels *kernels;
static float complex a[SIZE];
static float complex b[SIZE];
static float complex c[SIZE];

static void scatter(float complex *values, size_t count, uint32_t seed)
{
    for (size_t i = 0; i < count; i++) {
        seed = seed * 1664525 + 1013904223;
        values[i] = cabc_complex((float)(seed >> 20), (float)(seed >> 8 & 0xfff)) / 2048 - 1 - I;
    }
}

#define assert_close(value, expected)                                                              \
    assert_between(cabsf((value) - (expected)), 0, 1e-4 * (1 + cabsf(expected)))

static void check_fold(void)
{
    const float *code = (const float *)b;
    struct cabc_dsss_fold fold;
    kernels->fold(a, code, &fold);
    for (size_t timing = 0; timing < DSSS_SYMBOL_SAMPLES; timing++) {
        float complex energy = 0;
        float complex product = 0;
        for (size_t s = 0; s < DSSS_PROBE_SYMBOLS; s++) {
            float complex half[2] = {0};
            for (size_t i = 0; i < DSSS_SYMBOL_SAMPLES; i++) {
                half[i / DSSS_HALF_SYMBOL] += a[s * DSSS_SYMBOL_SAMPLES + timing + i] * code[i];
            }
            energy += cabc_power(half[0]) + cabc_power(half[1]);
            product += half[1] * conjf(half[0]);
        }
        assert_close(fold.energy[timing], energy);
        assert_close(fold.product[timing], product);
    }
}

static void check_despreading(void)
{
    float complex despread[ROWS];
    float complex mean[DSSS_FILTER_TAPS];
    float complex levelled[DSSS_FILTER_TAPS];
    memcpy(despread, c, sizeof despread);
    kernels->despread(a, b, ROWS, despread);
    kernels->average(a, b, ROWS, mean);
    kernels->level(a, I, 3, DSSS_FILTER_TAPS, levelled);
    for (size_t i = 0; i < DSSS_FILTER_TAPS; i++) {
        for (size_t s = 0; s < ROWS; s++) {
            despread[s] -= a[s * DSSS_SYMBOL_SAMPLES + i] * conjf(b[i]);
            mean[i] -= a[s * DSSS_SYMBOL_SAMPLES + i] * conjf(b[s]);
        }
        assert_close(mean[i], 0.0f * I);
        assert_close(levelled[i], 3 * (a[i] - I));
    }
    for (size_t s = 0; s < ROWS; s++) {
        assert_close(despread[s], c[s]);
    }
}

static void check_equaliser(void)
{
    static struct cabc_cck_filter filter = {.width = 31};
    float complex chips[ROWS * DSSS_SYMBOL_CHIPS];
    for (size_t i = 0; i < filter.width * DSSS_SYMBOL_CHIPS; i++) {
        filter.tap[i / DSSS_SYMBOL_CHIPS][i % DSSS_SYMBOL_CHIPS * 2] = b[i];
        filter.tap[i / DSSS_SYMBOL_CHIPS][i % DSSS_SYMBOL_CHIPS * 2 + 1] = I * b[i];
    }
    memcpy(chips, c, sizeof chips);
    kernels->equalise(a, &filter, ROWS, chips);
    for (size_t n = 0; n < CABC_COUNT_OF(chips); n++) {
        float complex sum = c[n];
        for (size_t i = 0; i < filter.width; i++) {
            sum += a[n / DSSS_SYMBOL_CHIPS * DSSS_SYMBOL_SAMPLES + i] *
                   conjf(b[i * DSSS_SYMBOL_CHIPS + n % DSSS_SYMBOL_CHIPS]);
        }
        assert_close(chips[n], sum);
    }
}

static void check_templates(struct cabc_dsss_rows x, size_t summed_width)
{
    static struct cabc_dsss_templates line[2];
    static struct cabc_dsss_templates sums[2];
    float complex out[2][ROWS * DSSS_SYMBOL_SAMPLES + DSSS_ROW];
    scatter((float complex *)line, 2 * DSSS_CHIP_REGRESSORS * DSSS_ROW, 4);
    memcpy(sums, line, sizeof sums);
    kernels->accumulate(x, (struct cabc_dsss_rows){b, 7, summed_width, ROWS}, 2, -3, 2, sums);
    kernels->synthesise(x, line, 0.5f, out[0]);
    kernels->synthesise_real(x, line, 0.5f, out[1]);
    for (size_t i = 0; i < DSSS_SYMBOL_SAMPLES; i++) {
        for (size_t k = 0; k < x.width; k++) {
            const float complex template = line[0].row[k][i] + 0.5f * line[1].row[k][i];
            float complex sum = 0;
            for (size_t r = 0; r < ROWS; r++) {
                sum += conjf(x.at[r * x.stride + k]) * b[7 * r + i];
                out[0][r * DSSS_SYMBOL_SAMPLES + i] -= x.at[r * x.stride + k] * template;
                out[1][r * DSSS_SYMBOL_SAMPLES + i] -= x.at[r * x.stride + k] * crealf(template);
            }
            if (i < summed_width) {
                assert_close(sums[0].row[k][i], line[0].row[k][i] + 2 * sum);
                assert_close(sums[1].row[k][i], line[1].row[k][i] - 6 * sum);
            }
        }
    }
    for (size_t i = 0; i < ROWS * DSSS_SYMBOL_SAMPLES; i++) {
        assert_close(out[0][i], 0.0f * I);
        assert_close(out[1][i], 0.0f * I);
    }
}

static void check_replicas(void)
{
    check_templates((struct cabc_dsss_rows){a, 1, DSSS_SYMBOL_REGRESSORS, ROWS},
                    DSSS_SYMBOL_REGRESSORS);
    check_templates((struct cabc_dsss_rows){a, DSSS_SYMBOL_CHIPS, DSSS_CHIP_REGRESSORS, ROWS},
                    DSSS_SYMBOL_SAMPLES);
}

static void check_impairments(void)
{
    enum {
        COUNT = 40
    };
    const struct cabc_dsss_impairments found = {.leak = 1, .dc = 2 * I, .image = 3 - I};
    struct cabc_dsss_residual_sums left;
    float complex cleaned[COUNT];
    memcpy(cleaned, a, sizeof cleaned);
    kernels->measure(a, b, c, COUNT, &left);
    kernels->remove(&found, b, c, COUNT, cleaned);
    float complex sums[7] = {0};
    for (size_t i = 0; i < COUNT; i++) {
        const float complex error = a[i] - b[i];
        const float complex image = conjf(b[i]) * c[i] * c[i];
        assert_close(cleaned[i], a[i] - found.leak - found.dc * c[i] - found.image * image);
        const float complex terms[] = {
            error,
            error * conjf(c[i]),
            error * conjf(image),
            error * conjf(b[i]),
            cabc_power(error),
            cabc_power(b[i]),
            c[i],
        };
        for (size_t k = 0; k < CABC_COUNT_OF(sums); k++) {
            sums[k] += terms[k];
        }
    }
    const float complex measured[] = {
        left.along.leak, left.along.dc,      left.along.image, left.along_direct,
        left.energy,     left.direct_energy, left.carrier,
    };
    for (size_t k = 0; k < CABC_COUNT_OF(sums); k++) {
        assert_close(measured[k], sums[k]);
    }
}

static const float complex ECHO = 0.4f - 0.5f * I; /* two chips late */

static void add_chips(struct cabc_dsss_symbol symbol, size_t first, size_t end, float complex *wave)
{
    float complex chips[DSSS_CCK_CHIPS];
    cabc_dsss_spread(CABC_DSSS_11_MBPS, symbol, chips);
    for (size_t i = first; i < end; i++) {
        wave[i] += chips[i];
        wave[i + 2] += ECHO * chips[i];
    }
}

static void write_codebook(struct cabc_cck_codebook *book)
{
    *book = (struct cabc_cck_codebook){.expected_gain = 1};
    for (size_t word = 0; word < DSSS_CODEWORDS; word++) {
        const struct cabc_dsss_symbol symbol = {.codeword = (uint8_t)word};
        float complex wave[2 * DSSS_CCK_CHIPS] = {0};
        add_chips(symbol, 0, DSSS_CCK_CHIPS, wave);
        for (size_t i = 0; i < DSSS_CCK_CHIPS; i++) {
            book->half_energy[word] += cabc_power(wave[i]) / 2;
        }
        for (size_t late = 0; late < 2 && word < DSSS_HALF_WORDS; late++) {
            struct cabc_cck_halves *halves = late ? &book->late : &book->early;
            add_chips(symbol, 4 * late, 4 * late + 4, halves->wave[word]);
            for (size_t i = 0; i < DSSS_CCK_CHIPS; i++) {
                halves->re[i][word] = crealf(halves->wave[word][i]);
                halves->im[i][word] = cimagf(halves->wave[word][i]);
            }
        }
    }
}

/* Every codeword at every phase, through the echo and a gain. */
static void check_cck(void)
{
    enum {
        SYMBOLS = 4 * DSSS_CODEWORDS,
        CHIPS = SYMBOLS * DSSS_CCK_CHIPS,
    };
    static struct cabc_cck_codebook book;
    static float complex chips[CHIPS + DSSS_CCK_CHIPS];
    static float complex errors[CHIPS];
    struct cabc_dsss_symbol sent[SYMBOLS];
    struct cabc_dsss_symbol decided[SYMBOLS];
    float complex gains[SYMBOLS];
    write_codebook(&book);
    memset(chips, 0, sizeof chips);
    for (size_t s = 0; s < SYMBOLS; s++) {
        sent[s] = (struct cabc_dsss_symbol){(uint8_t)(37 * s % 4), (uint8_t)(37 * s % SYMBOLS / 4)};
        add_chips(sent[s], 0, DSSS_CCK_CHIPS, chips + s * DSSS_CCK_CHIPS);
    }
    for (size_t i = 0; i < CHIPS; i++) {
        chips[i] *= 2 * I;
    }
    struct cabc_cck_feedback feedback = {.gain = 0.5f + 1.7f * I, .smoothing = 0.125f};
    kernels->decide_cck(&book, &feedback, chips, SYMBOLS, decided, gains, errors);
    assert_memory_equal(decided, sent, sizeof sent);
    assert_close(feedback.gain, 2 * I);
    assert_close(gains[SYMBOLS - 1], 2 * I);
    assert_close(errors[CHIPS - 1], 0.0f * I);
}

static void on_each_set(void (*check)(void))
{
    scatter(a, SIZE, 1);
    scatter(b, SIZE, 2);
    scatter(c, SIZE, 3);
    for (enum cabc_simd simd = CABC_SIMD_PORTABLE; simd <= cabc_simd_best(); simd++) {
        kernels = CABC_SIMD_PICK(cabc_dsss_kernels, simd);
        check();
    }
}

static void the_filters_compute_their_sums(void **state)
{
    (void)state;
    on_each_set(check_fold);
    on_each_set(check_despreading);
    on_each_set(check_equaliser);
}

static void the_replicas_kernels_compute_their_sums(void **state)
{
    (void)state;
    on_each_set(check_replicas);
    on_each_set(check_impairments);
}

static void every_codeword_is_decided_through_an_echo(void **state)
{
    (void)state;
    on_each_set(check_cck);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_filters_compute_their_sums),
        cmocka_unit_test(the_replicas_kernels_compute_their_sums),
        cmocka_unit_test(every_codeword_is_decided_through_an_echo),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
