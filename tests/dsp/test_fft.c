/* The FFT of every instruction set, against the sum that defines it. */
#include "support/testing.h"

#include "base/numeric.h"
#include "dsp/fft.h"
#include "dsp/simd.h"

#include <stdlib.h>

enum {
    MOST_SIZE = 512,
};

static void assert_transform(const float complex *in, const float complex *out, size_t size,
                             double sign)
{
    for (size_t bin = 0; bin < size; bin++) {
        double complex sum = 0;
        for (size_t n = 0; n < size; n++) {
            sum += in[n] * cexp(sign * 2 * CABC_PI * I * (double)(n * bin % size) / (double)size);
        }
        assert_near(cabs(out[bin] - sum), 0, 1e-4);
    }
}

static void both_directions_are_the_unscaled_dft(void **state)
{
    (void)state;
    static const size_t sizes[] = {48, 64, 128, 256, MOST_SIZE};
    _Alignas(64) float complex in[MOST_SIZE];
    _Alignas(64) float complex out[MOST_SIZE];
    for (int i = 0; i < MOST_SIZE; i++) {
        in[i] = (float complex)(sin(i * i * 0.37) + I * cos(i * i * 1.9));
    }
    const enum cabc_simd best = cabc_simd_best();
    for (enum cabc_simd simd = CABC_SIMD_PORTABLE; simd <= best; simd++) {
        setenv("CABC_SIMD", cabc_simd_name(simd), 1);
        for (size_t i = 0; i < CABC_COUNT_OF(sizes); i++) {
            struct cabc_fft *fft = cabc_fft_create(sizes[i], NULL);
            require(fft != NULL);
            cabc_fft_forward(fft, in, out);
            assert_transform(in, out, sizes[i], -1);
            cabc_fft_inverse(fft, in, out);
            assert_transform(in, out, sizes[i], 1);
            cabc_fft_destroy(fft);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(both_directions_are_the_unscaled_dft),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
