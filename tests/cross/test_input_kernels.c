/* The kernels that every input sample passes, against plain arithmetic. They are called directly,
 * without the resampler and the front end, so that this builds for any processor. */
#include "support/testing.h"

#include "base/numeric.h"
#include "dsp/polyphase.h"
#include "dsp/samples.h"
#include "receiver/screening.h"

enum {
    COUNT = CABC_GRANULE,
    TAPS = 2 * CABC_POLYPHASE_STEP,
};

/* Whole 128ths below 1/2, which every signed format holds exactly. */
static float complex sample_at(size_t i)
{
    return cabc_complex((float)(i * 37 % 101) - 50, (float)(i * 53 % 89) - 40) / 128;
}

static void fill(float complex *samples)
{
    for (size_t i = 0; i < COUNT; i++) {
        samples[i] = sample_at(i);
    }
}

static void samples_become_integers_and_return(void **state)
{
    (void)state;
    float complex samples[COUNT];
    float complex back[COUNT];
    int16_t wide[2 * COUNT];
    int8_t narrow[2 * COUNT];
    fill(samples);
    for (enum cabc_simd simd = 0; simd <= cabc_simd_best(); simd++) {
        const struct cabc_sample_kernels *kernels = CABC_SIMD_PICK(cabc_sample_kernels, simd);
        kernels->from_float(CABC_CS16, samples, COUNT, wide);
        kernels->to_float(CABC_CS16, wide, COUNT, back);
        assert_int_equal(wide[0], -50 * 256);
        assert_memory_equal(back, samples, sizeof back);
        kernels->from_float(CABC_CS8, samples, COUNT, narrow);
        kernels->to_float(CABC_CS8, narrow, COUNT, back);
        assert_int_equal(narrow[1], -40);
        assert_memory_equal(back, samples, sizeof back);
    }
}

static void each_output_is_its_filters_sum(void **state)
{
    (void)state;
    float complex samples[COUNT];
    float complex bank[COUNT];
    struct cabc_polyphase_tap at[CABC_POLYPHASE_STEP];
    fill(samples);
    for (uint32_t i = 0; i < COUNT; i++) {
        bank[i] = (1 + I) * cimagf(sample_at(i));
    }
    for (uint32_t i = 0; i < CABC_POLYPHASE_STEP; i++) {
        at[i] = (struct cabc_polyphase_tap){.input = 3 * i, .filter = i % 4 * TAPS};
    }
    for (enum cabc_simd simd = 0; simd <= cabc_simd_best(); simd++) {
        float complex out[CABC_POLYPHASE_STEP];
        CABC_SIMD_PICK(cabc_polyphase_kernels, simd)
            ->filter(samples, bank, TAPS, at, CABC_POLYPHASE_STEP, out);
        for (size_t i = 0; i < CABC_POLYPHASE_STEP; i++) {
            float complex sum = 0;
            for (size_t k = 0; k < TAPS; k++) {
                sum += samples[at[i].input + k] * crealf(bank[at[i].filter + k]);
            }
            assert_near(cabsf(out[i] - sum), 0, 1e-6);
        }
    }
}

static void screening_measures_counts_cleans_and_swaps(void **state)
{
    (void)state;
    for (enum cabc_simd simd = 0; simd <= cabc_simd_best(); simd++) {
        const struct cabc_screening_kernels *kernels = CABC_SIMD_PICK(cabc_screening_kernels, simd);
        float complex samples[COUNT];
        for (size_t i = 0; i < COUNT; i++) {
            samples[i] = cabc_complex(0.25f, i == 0 ? 0.5f : 0); /* a pulse on DC */
        }
        float power = 0;
        kernels->measure(samples, COUNT, &power);
        assert_near(power, 0.5 * 0.5 / COUNT, 1e-4);

        samples[5] = cabc_complex(0, -1);
        assert_int_equal(kernels->count_clipped(samples, COUNT, 0.99f), 1);

        samples[9] = cabc_complex(NAN, 0.5f);
        samples[COUNT - 1] = cabc_complex(0.5f, INFINITY);
        assert_int_equal(kernels->sanitise(samples, COUNT, 2), 2);
        kernels->swap(samples, COUNT);
        assert_near(cabsf(samples[9]) + cabsf(samples[COUNT - 1]), 0, 0);
        assert_near(cabsf(samples[0] - cabc_complex(1, 0.5f)), 0, 0);
    }
}

static void each_antenna_gets_its_own_samples(void **state)
{
    (void)state;
    float complex interleaved[5 * CABC_GRANULE];
    float complex out[5][CABC_GRANULE];
    for (size_t i = 0; i < 5 * CABC_GRANULE; i++) {
        interleaved[i] = sample_at(i);
    }
    for (enum cabc_simd simd = 0; simd <= cabc_simd_best(); simd++) {
        for (size_t antennas = 2; antennas <= 5; antennas++) {
            CABC_SIMD_PICK(cabc_screening_kernels, simd)
                ->separate(interleaved, antennas, CABC_GRANULE,
                           (float complex *[]){out[0], out[1], out[2], out[3], out[4]});
            for (size_t i = 0; i < antennas * CABC_GRANULE; i++) {
                assert_true(out[i % antennas][i / antennas] == sample_at(i));
            }
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(samples_become_integers_and_return),
        cmocka_unit_test(each_output_is_its_filters_sum),
        cmocka_unit_test(screening_measures_counts_cleans_and_swaps),
        cmocka_unit_test(each_antenna_gets_its_own_samples),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
