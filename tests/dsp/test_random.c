/* The simulator's Gaussian draws, whose tails decide every low error rate. */
#include "base/numeric.h"
#include "dsp/random.h"
#include "support/testing.h"

#define COUNT 1003 /* ends within a block */

static void draws_have_a_rayleigh_tail_and_a_uniform_angle(void **state)
{
    (void)state;
    double above[11] = {0};
    double sectors[12] = {0};
    const size_t streams = 1000;
    for (size_t stream = 0; stream < streams; stream++) {
        struct cabc_random random;
        float complex values[COUNT];
        cabc_random_seed(&random, 1, stream, cabc_simd_best());
        cabc_random_gaussian(&random, 3, COUNT, values);
        for (size_t i = 0; i < COUNT; i++) {
            for (size_t level = 0; level < 11 && cabc_power(values[i]) >= 3.0f * level; level++) {
                above[level]++;
            }
            sectors[(size_t)(12 + 6 * cargf(values[i]) / CABC_PI) % 12]++;
        }
    }
    const double total = (double)streams * COUNT;
    for (size_t level = 0; level < 11; level++) {
        const double expected = total * exp(-(double)level);
        assert_near(above[level], expected, 4 * sqrt(expected));
    }
    for (size_t sector = 0; sector < 12; sector++) {
        assert_near(sectors[sector], total / 12, 4 * sqrt(total / 12));
    }
}

static void every_instruction_set_gives_the_same_draws(void **state)
{
    (void)state;
    float complex values[3][COUNT];
    uint8_t bytes[3][COUNT];
    for (enum cabc_simd simd = CABC_SIMD_PORTABLE; simd <= cabc_simd_best(); simd++) {
        struct cabc_random random;
        cabc_random_seed(&random, 7, 9, simd);
        cabc_random_gaussian(&random, 1, COUNT, values[simd]);
        cabc_random_bytes(&random, COUNT, bytes[simd]);
        assert_memory_equal(bytes[simd], bytes[0], COUNT);
        for (size_t i = 0; i < COUNT; i++) {
            assert_near(cabc_magnitude(values[simd][i] - values[0][i]), 0, 1e-5);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(draws_have_a_rayleigh_tail_and_a_uniform_angle),
        cmocka_unit_test(every_instruction_set_gives_the_same_draws),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
