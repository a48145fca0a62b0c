/* The conversion of sample formats and of rates, against their definitions, on each instruction
 * set. */
#include "support/air.h"

#include "base/numeric.h"
#include "dsp/resampler.h"
#include "dsp/samples.h"

#include <string.h>

enum {
    VALUES = 1 << 16, /* every 16-bit one */
    INPUT = 6000,
    ROOM = 4 * INPUT,
    EDGE = 400, /* outputs at either end, which see the silence beyond */
};

static const double OCCUPIED_HZ = 17.8125e6;

static double defined_value(enum cabc_sample_format format, const void *values, size_t i)
{
    return format == CABC_CS16  ? ((const int16_t *)values)[i] / 32768.0
           : format == CABC_CS8 ? ((const int8_t *)values)[i] / 128.0
                                : (((const uint8_t *)values)[i] - 127.5) / 128;
}

static void every_integer_converts_exactly_and_back(void **state)
{
    (void)state;
    static uint16_t values[VALUES];
    static uint16_t back[VALUES];
    static float complex floats[VALUES / 2];
    const size_t count = VALUES / 2 - 1; /* leaves a part of a vector */
    for (size_t i = 0; i < VALUES; i++) {
        values[i] = (uint16_t)i;
    }
    for (enum cabc_simd simd = 0; simd <= cabc_simd_best(); simd++) {
        const struct cabc_sample_kernels *kernels = CABC_SIMD_PICK(cabc_sample_kernels, simd);
        for (enum cabc_sample_format format = CABC_CS16; format <= CABC_CU8; format++) {
            kernels->to_float(format, values, count, floats);
            for (size_t i = 0; i < count; i++) {
                assert_near(crealf(floats[i]), defined_value(format, values, 2 * i), 0);
                assert_near(cimagf(floats[i]), defined_value(format, values, 2 * i + 1), 0);
            }
            assert_int_equal(kernels->from_float(format, floats, count, back), 0);
            assert_memory_equal(back, values, count * cabc_sample_bytes(format));
        }
    }
}

static void floats_are_rounded_and_clamped(void **state)
{
    (void)state;
    const float complex floats[] = {cabc_complex(1.6f / 32768, -1.4f / 32768), cabc_complex(1, -1),
                                    cabc_complex(NAN, -INFINITY)};
    const int16_t expected[] = {2, -1, 32767, -32768, 0, -32768};
    for (enum cabc_simd simd = 0; simd <= cabc_simd_best(); simd++) {
        const struct cabc_sample_kernels *kernels = CABC_SIMD_PICK(cabc_sample_kernels, simd);
        int16_t values[6];
        assert_int_equal(kernels->from_float(CABC_CS16, floats, 3, values), 2);
        assert_memory_equal(values, expected, sizeof expected);
    }
}

static size_t resample(double in_hz, double out_hz, enum cabc_simd simd, const float complex *in,
                       size_t block, float complex *out)
{
    struct cabc_resampler *resampler = cabc_resampler_create(
        &(struct cabc_resampling){in_hz, out_hz,
                                  fmin(in_hz, out_hz) < 5e6 ? OCCUPIED_HZ / 10 : OCCUPIED_HZ, 1},
        simd, NULL);
    require(resampler != NULL);
    float complex *next = out;
    for (const float complex *rest = in; rest < in + INPUT; rest += block) {
        next += cabc_resample(resampler, &rest, block, &next);
    }
    next += cabc_resampler_flush(resampler, &next);
    cabc_resampler_destroy(resampler);
    return (size_t)(next - out);
}

static float complex tone(double hz, double rate_hz, size_t sample)
{
    return (float complex)cexp(2 * CABC_PI * I * hz / rate_hz * (double)sample);
}

/* The power by which the resampled tone differs from an exact one of that amplitude. */
static double error_db(double in_hz, double out_hz, enum cabc_simd simd, double hz, float amplitude)
{
    static float complex in[INPUT];
    static float complex out[ROOM];
    for (size_t i = 0; i < INPUT; i++) {
        in[i] = tone(hz, in_hz, i);
    }
    const size_t count = resample(in_hz, out_hz, simd, in, INPUT, out);
    assert_near((double)count, INPUT * out_hz / in_hz, 1);
    double sum = 1e-20;
    for (size_t i = EDGE; i < count - EDGE; i++) {
        sum += pow(cabsf(out[i] - amplitude * tone(hz, out_hz, i)), 2);
    }
    return 10 * log10(sum / (double)(count - EDGE - EDGE));
}

static void the_channel_passes_with_no_delay_and_nothing_folds_into_it(void **state)
{
    (void)state;
    static const double rates_hz[] = {18e6, 22e6, 25e6, 30.72e6, 100e6 / 3, 40e6, 61.44e6};
    static const double tones_hz[] = {-8.75e6, 0.3e6, 5e6, 8.75e6};
    const double most_db = -45; /* 20 dB under the error that 64-QAM may have */
    for (enum cabc_simd simd = 0; simd <= cabc_simd_best(); simd++) {
        for (const double *rate = rates_hz; rate < rates_hz + CABC_COUNT_OF(rates_hz); rate++) {
            for (size_t i = 0; i < CABC_COUNT_OF(tones_hz); i++) {
                const double hz = tones_hz[i] * CABC_MIN(1, *rate / 20e6);
                assert_between(error_db(*rate, 20e6, simd, hz, 1), -300, most_db);
                assert_between(error_db(20e6, *rate, simd, hz, 1), -300, most_db);
                /* At an RTL-SDR's rates, where liquid-dsp runs the filters. */
                assert_between(error_db(*rate / 10, 2e6, simd, hz / 10, 1), -300, most_db);
            }
            if (*rate >= 25e6) {
                assert_between(error_db(*rate, 20e6, simd, 11.25e6, 0), -300, most_db);
            }
        }
    }
}

static void resampling_does_not_depend_on_the_blocks(void **state)
{
    (void)state;
    static float complex in[INPUT];
    static float complex whole[ROOM];
    static float complex cut[ROOM];
    add_noise(in, INPUT, 1, 1);
    for (enum cabc_simd simd = 0; simd <= cabc_simd_best(); simd++) {
        const size_t count = resample(30.72e6, 20e6, simd, in, INPUT, whole);
        for (size_t block = 1; block <= 125; block *= 5) {
            assert_int_equal(resample(30.72e6, 20e6, simd, in, block, cut), count);
            assert_memory_equal(cut, whole, count * sizeof *cut);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_integer_converts_exactly_and_back),
        cmocka_unit_test(floats_are_rounded_and_clamped),
        cmocka_unit_test(the_channel_passes_with_no_delay_and_nothing_folds_into_it),
        cmocka_unit_test(resampling_does_not_depend_on_the_blocks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
