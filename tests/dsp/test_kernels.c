/* The complex kernels of every instruction set, against plain arithmetic in double precision. */
#include "support/testing.h"

#include "base/numeric.h"
#include "dsp/kernels.h"

#include <string.h>

enum {
    COUNT = 72,
    LAGS = 32,
    TAPS = 19,
};

static const float complex OFFSET = 0.3f - 0.2f * I;
static const float complex FACTOR = -0.7f + 1.1f * I;

/* One more than needed, so that the arrays can start off alignment. */
static float complex a_storage[COUNT + 1];
static float complex b_storage[COUNT + 1];
static const float complex *const a = a_storage + 1;
static const float complex *const b = b_storage + 1;

static int fill(void **state)
{
    (void)state;
    for (int i = 0; i <= COUNT; i++) {
        a_storage[i] = (float complex)(sin(i * i * 0.37) + I * cos(i * 1.9));
        b_storage[i] = (float complex)(cos(i * i * 0.11) + I * sin(i * 2.3));
    }
    return 0;
}

static void assert_close(float complex value, double complex expected)
{
    assert_near(cabs(value - expected), 0, 2e-5);
}

static void products_match_plain_arithmetic(void **state)
{
    (void)state;
    for (enum cabc_simd simd = CABC_SIMD_PORTABLE; simd <= cabc_simd_best(); simd++) {
        const struct cabc_kernels *kernels = CABC_SIMD_PICK(cabc_kernels, simd);
        float complex out[6][COUNT];
        kernels->divide(a, b, 0.5f, 2, COUNT, out[5]);
        kernels->mix(a, OFFSET, b, FACTOR, COUNT, out[0]);
        kernels->multiply(a, b, COUNT, out[1]);
        kernels->multiply_conj(a, b, COUNT, out[2]);
        kernels->scale(b, FACTOR, COUNT, out[3]);
        kernels->add_scaled(a, OFFSET, COUNT, out[3]);
        kernels->scale(b, 1, COUNT, out[4]);
        kernels->add_product(a, b, FACTOR, COUNT, out[4]);
        for (size_t i = 0; i < COUNT; i++) {
            const double complex x = a[i];
            const double complex y = b[i];
            assert_close(out[0][i], (x - OFFSET) * y * FACTOR);
            assert_close(out[1][i], x * y);
            assert_close(out[2][i], x * conj(y));
            assert_close(out[3][i], y * FACTOR + x * OFFSET);
            assert_close(out[4][i], y + x * conj(y) * FACTOR);
            assert_close(out[5][i], x / (creal(y) / 2 + 2));
        }
    }
}

static double complex plain_dot(const float complex *x, const float complex *y, size_t count)
{
    double complex sum = 0;
    for (size_t i = 0; i < count; i++) {
        sum += x[i] * conj(y[i]);
    }
    return sum;
}

static void sums_match_plain_arithmetic(void **state)
{
    (void)state;
    double complex sum = 0;
    for (size_t i = 0; i < COUNT; i++) {
        sum += a[i];
    }
    for (enum cabc_simd simd = CABC_SIMD_PORTABLE; simd <= cabc_simd_best(); simd++) {
        const struct cabc_kernels *kernels = CABC_SIMD_PICK(cabc_kernels, simd);
        assert_close(kernels->sum(a, COUNT), sum);
        assert_close(kernels->dot(a, b, COUNT), plain_dot(a, b, COUNT));
        assert_close(kernels->real_dot(a, b, COUNT), creal(plain_dot(a, b, COUNT)));
        float complex out[LAGS];
        kernels->correlate(a, b, TAPS, LAGS, out);
        for (size_t lag = 0; lag < LAGS; lag++) {
            assert_close(out[lag], plain_dot(a + lag, b, TAPS));
        }
    }
}

static void a_long_ramp_keeps_its_phase_and_size(void **state)
{
    (void)state;
    static float complex out[40000];
    for (enum cabc_simd simd = CABC_SIMD_PORTABLE; simd <= cabc_simd_best(); simd++) {
        CABC_SIMD_PICK(cabc_kernels, simd)->ramp(0.4, -0.157, CABC_COUNT_OF(out), out);
        for (size_t i = 0; i < CABC_COUNT_OF(out); i += 97) {
            assert_close(out[i], cexp(I * (0.4 - 0.157 * (double)i)));
        }
    }
}

static void centring_and_matrix_products_match_plain_arithmetic(void **state)
{
    (void)state;
    enum {
        ROWS = 7,
        COLUMNS = 5 * CABC_MATRIX_STEP,
        STRIDE = 9
    };
    const float *matrix = (const float *)b;
    for (enum cabc_simd simd = CABC_SIMD_PORTABLE; simd <= cabc_simd_best(); simd++) {
        const struct cabc_kernels *kernels = CABC_SIMD_PICK(cabc_kernels, simd);
        float complex out[COLUMNS];
        kernels->centre(a, COUNT, out);
        assert_close(kernels->sum(out, COUNT), 0);
        assert_close(out[0] - out[COUNT - 1], a[0] - a[COUNT - 1]);
        kernels->times_matrix(a, matrix, ROWS, COLUMNS, STRIDE, out);
        for (size_t column = 0; column < COLUMNS; column++) {
            double complex expected = 0;
            for (size_t row = 0; row < ROWS; row++) {
                expected += a[row] * matrix[row * STRIDE + column];
            }
            assert_close(out[column], expected);
        }
        memset(out, 0, 8 * sizeof *out);
        kernels->fold(a, I, 3, 2, 9, 8, out);
        for (size_t i = 0; i < 8; i++) {
            assert_close(out[i],
                         (a[i + 3] - I) * conj(a[i] - I) + (a[i + 12] - I) * conj(a[i + 9] - I));
        }
        cabc_delay_response(kernels, 2.5, 64, out);
        for (int k = -32; k < 32; k++) {
            assert_close(out[(k + 64) % 64], cexp(-2 * CABC_PI * I * k * 2.5 / 64));
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(products_match_plain_arithmetic),
        cmocka_unit_test(centring_and_matrix_products_match_plain_arithmetic),
        cmocka_unit_test(sums_match_plain_arithmetic),
        cmocka_unit_test(a_long_ramp_keeps_its_phase_and_size),
    };
    return cmocka_run_group_tests(tests, fill, NULL);
}
