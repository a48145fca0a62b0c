/* The tag reader's kernels of every instruction set, against plain arithmetic in double precision.
 */
#include "support/testing.h"

#include "base/numeric.h"
#include "tag/read/row_kernels.h"

#include <string.h>

enum {
    ROWS = 37, /* no multiple of any vector */
    MOST_WIDTH = 3 * CABC_DELAYS,
    VALUES = ROWS * MOST_WIDTH,
};

static float complex a[VALUES];
static float complex b[VALUES];
static float w[VALUES];

static int fill(void **state)
{
    (void)state;
    for (int i = 0; i < VALUES; i++) {
        a[i] = (float complex)(sin(i * i * 0.37) + I * cos(i * 1.9));
        b[i] = (float complex)(cos(i * i * 0.11) + I * sin(i * 2.3));
        w[i] = (float)(0.5 + 0.5 * sin(i * 0.77));
    }
    return 0;
}

static void assert_close(float complex value, double complex expected)
{
    assert_near(cabs(value - expected), 0, 1e-4 * (1 + cabs(expected)));
}

#define FOR_EACH_SET(simd) for (enum cabc_simd simd = 0; (simd) <= cabc_simd_best(); (simd)++)

static void overlaps_and_residuals_are_weighed(void **state)
{
    (void)state;
    const float complex rotation = 0.6f - 0.8f * I;
    FOR_EACH_SET(simd)
    {
        const struct cabc_correlator *correlator = CABC_SIMD_PICK(cabc_correlator, simd);
        for (size_t count = 1; count <= ROWS; count += 6) {
            float complex left[ROWS];
            struct cabc_overlap overlap = {0};
            correlator->overlap(a, b, w, count, &overlap);
            const float error = correlator->residual(a, rotation, 0.9f, b, w, count, left);
            double complex sums[3] = {0};
            for (size_t i = 0; i < count; i++) {
                const double complex r = a[i] * rotation - 0.9 * b[i];
                assert_close(left[i], w[i] * r);
                sums[0] += w[i] * a[i] * conj(b[i]);
                sums[1] += w[i] * b[i] * conj(b[i]);
                sums[2] += w[i] * r * conj(r);
            }
            assert_close(overlap.correlation, sums[0]);
            assert_close(overlap.energy, sums[1]);
            assert_close(error, sums[2]);
        }
    }
}

static void squared_errors_are_added_sample_by_sample(void **state)
{
    (void)state;
    const float complex gain = 0.5f + 0.25f * I;
    FOR_EACH_SET(simd)
    {
        float sums[32];
        memcpy(sums, w, sizeof sums);
        CABC_SIMD_PICK(cabc_correlator, simd)->add_squared_errors(a, gain, b, 32, sums);
        for (size_t i = 0; i < 32; i++) {
            assert_close(sums[i], w[i] + pow(cabs(a[i] - gain * b[i]), 2));
        }
    }
}

static void assert_slices(const struct cabc_correlator *correlator, struct cabc_slicing slicing)
{
    float complex out[ROWS][MOST_WIDTH] = {{1}, {5}};
    double complex expected[ROWS][CABC_DELAYS] = {{slicing.in_first < slicing.in_each}};
    size_t slice = 0;
    for (size_t n = 0; n < slicing.count; n++) {
        slice = (n + slicing.in_each - slicing.in_first) / slicing.in_each;
        for (size_t i = 0; i < CABC_DELAYS; i++) {
            expected[slice][i] += a[n] * conj(b[n + i]);
        }
    }
    correlator->correlate(a, b + CABC_DELAY_REACH, slicing, MOST_WIDTH, (float complex *)out);
    for (size_t s = 0; s <= slice; s++) {
        for (size_t i = 0; i < CABC_DELAYS; i++) {
            assert_close(out[s][i], expected[s][i]);
        }
    }
}

static void slices_of_any_length_are_correlated_at_every_delay(void **state)
{
    (void)state;
    FOR_EACH_SET(simd)
    {
        const struct cabc_correlator *correlator = CABC_SIMD_PICK(cabc_correlator, simd);
        assert_slices(correlator, (struct cabc_slicing){80, 8, 8});
        assert_slices(correlator, (struct cabc_slicing){72, 3, 8});
        assert_slices(correlator, (struct cabc_slicing){33, 1, 1});
        assert_slices(correlator, (struct cabc_slicing){100, 7, 13});
    }
}

static void assert_rows(const struct cabc_row_kernels *kernels, size_t width)
{
    static const uint32_t first[] = {2, 7, 7, ROWS};
    float real[ROWS];
    float complex whole[ROWS];
    float complex gathered[MOST_WIDTH];
    float complex runs[3 * MOST_WIDTH];
    double complex sum[MOST_WIDTH] = {0};
    double complex run_sum[3][MOST_WIDTH] = {0};
    kernels->project(a, ROWS, width, b, real);
    kernels->project_complex(a, ROWS, width, b, whole);
    kernels->gather(a, ROWS, width, w, gathered);
    kernels->sum_runs(a, first, 3, width, runs);
    for (size_t t = 0; t < ROWS; t++) {
        double complex along = 0;
        for (size_t i = 0; i < width; i++) {
            sum[i] += w[t] * a[t * width + i];
            run_sum[t < 7 ? 0 : 2][i] += t < 2 ? 0 : a[t * width + i];
            along += a[t * width + i] * conj(b[i]);
        }
        assert_close(real[t], creal(along));
        assert_close(whole[t], along);
    }
    for (size_t i = 0; i < width; i++) {
        assert_close(gathered[i], sum[i]);
        for (size_t run = 0; run < 3; run++) {
            assert_close(runs[run * width + i], run_sum[run][i]);
        }
    }
}

static void rows_are_projected_gathered_and_transformed(void **state)
{
    (void)state;
    struct cabc_tap_matrix matrix;
    memcpy(&matrix, b, sizeof matrix);
    FOR_EACH_SET(simd)
    {
        const struct cabc_row_kernels *kernels = CABC_SIMD_PICK(cabc_row_kernels, simd);
        assert_rows(kernels, CABC_DELAYS);
        assert_rows(kernels, MOST_WIDTH);
        float complex out[MOST_WIDTH];
        memcpy(out, a, sizeof out);
        kernels->transform(out, MOST_WIDTH / CABC_DELAYS, &matrix, out);
        for (size_t i = 0; i < MOST_WIDTH; i++) {
            double complex sum = 0;
            for (size_t k = 0; k < CABC_DELAYS; k++) {
                sum += a[i - i % CABC_DELAYS + k] * matrix.row[k][i % CABC_DELAYS];
            }
            assert_close(out[i], sum);
        }
    }
}

static void the_high_pass_takes_a_constant_and_leaves_an_alternation(void **state)
{
    (void)state;
    FOR_EACH_SET(simd)
    {
        static float complex rows[ROWS][MOST_WIDTH];
        float complex squares[MOST_WIDTH];
        for (size_t i = 0; i < VALUES; i++) {
            const size_t column = i % MOST_WIDTH;
            rows[i / MOST_WIDTH][column] =
                9 * b[column] + (i / MOST_WIDTH % 2 ? -1 : 1) * a[column];
        }
        CABC_SIMD_PICK(cabc_row_kernels, simd)
            ->high_pass((float complex *)rows, ROWS, MOST_WIDTH, 1.0f / 16, squares);
        for (size_t i = 0; i < MOST_WIDTH; i++) {
            assert_near(cabs(rows[ROWS / 2][i] - a[i]), 0, 0.05);
            assert_near(crealf(squares[i]) / ROWS, crealf(a[i]) * crealf(a[i]), 0.02);
            assert_near(cimagf(squares[i]) / ROWS, cimagf(a[i]) * cimagf(a[i]), 0.02);
        }
    }
}

static void real_series_are_combined_and_turned(void **state)
{
    (void)state;
    const float *x = (const float *)a;
    const float complex turn = 0.8f + 0.6f * I;
    FOR_EACH_SET(simd)
    {
        const struct cabc_row_kernels *kernels = CABC_SIMD_PICK(cabc_row_kernels, simd);
        float out[3][ROWS + 2];
        memcpy(out[0], x, sizeof out[0]);
        memcpy(out[1], x, sizeof out[1]);
        memcpy(out[2], w, sizeof out[2]);
        kernels->combine(out[0], 2 - 3 * I, out[0] + 2, ROWS, out[0]);
        kernels->rotate(out[1], out[2], turn, ROWS);
        double complex halves = 0;
        double complex fourths = 0;
        for (size_t t = 0; t < ROWS; t++) {
            assert_close(out[0][t], x[t] + (t % 2 == 0 ? 2 : -3) * x[t + 2]);
            assert_close(out[1][t] + I * out[2][t], (x[t] + I * w[t]) * turn);
            halves += (t % 2 == 0 ? 1 : I) * x[t] * w[t];
            fourths += cpow(x[t] + I * w[t], 4);
        }
        assert_close((float complex)kernels->dot_by_parity(x, w, ROWS), halves);
        assert_close(kernels->sum_fourth_powers(x, w, ROWS), fourths);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(overlaps_and_residuals_are_weighed),
        cmocka_unit_test(squared_errors_are_added_sample_by_sample),
        cmocka_unit_test(slices_of_any_length_are_correlated_at_every_delay),
        cmocka_unit_test(rows_are_projected_gathered_and_transformed),
        cmocka_unit_test(the_high_pass_takes_a_constant_and_leaves_an_alternation),
        cmocka_unit_test(real_series_are_combined_and_turned),
    };
    return cmocka_run_group_tests(tests, fill, NULL);
}
