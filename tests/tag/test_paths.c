/* The space of paths and OFDM's mean correlations, against their definitions. */
#include "support/testing.h"

#include "tag/read/path_memory.h"
#include "waveform/ofdm_observer.h"

#include <stdlib.h>

enum {
    SIZE = 64,
    HIGHEST_TONE = 26,
    MIDDLE_DELAY = 3,
};

static struct cabc_arena arena;
static struct cabc_observation observation;
static _Alignas(64) float complex response[SIZE];

static double complex delayed(int tone, double delay)
{
    return cexp(-2 * CABC_PI * I * tone * delay / SIZE);
}

/* Two paths, the second 2.5 samples after the first. */
static double complex channel_at(int tone, double delay)
{
    return delayed(tone, delay) + 0.5 * I * delayed(tone, delay + 2.5);
}

/* One symbol of ones, received without noise. */
static void describe(void *user, size_t symbol, struct cabc_observed_symbol *out)
{
    out->fft = user;
    out->size = SIZE;
    out->window = symbol * SIZE;
    out->is_spectrum = true;
    for (size_t bin = 0; bin < SIZE; bin++) {
        out->sent[0][bin] = response[bin] != 0;
        out->expected[0][bin] = out->received[0][bin] = response[bin];
    }
}

static void observe(double delay)
{
    struct cabc_ofdm_observer observer = {0};
    struct cabc_fft *fft = cabc_fft_create(SIZE, NULL);
    cabc_arena_free(&arena);
    cabc_observation_init(&observation, 1, SIZE, SIZE, &arena);
    cabc_ofdm_observer_init(&observer, 1, SIZE, &arena);
    require(fft != NULL && !arena.failed);
    for (int tone = -HIGHEST_TONE; tone <= HIGHEST_TONE; tone++) {
        response[(tone + SIZE) % SIZE] = tone != 0 ? (float complex)channel_at(tone, delay) : 0;
    }
    cabc_observation_begin(&observation, 1);
    const struct cabc_observed_run run = {0,    1,          describe, fft,         fft,
                                          SIZE, {response}, 1,        MIDDLE_DELAY};
    cabc_observe_symbols(&observer, &run, &observation);
    cabc_fft_destroy(fft);
}

/* The mean of source[n + lag] conj(source[n]). */
static double complex autocorrelation(int lag)
{
    double complex sum = 0;
    for (int tone = -HIGHEST_TONE; tone <= HIGHEST_TONE; tone++) {
        sum += tone != 0 ? delayed(tone, -lag) : 0;
    }
    return sum;
}

static void ofdm_means_are_sums_over_the_subcarriers(void **state)
{
    (void)state;
    observe(1);
    const struct cabc_observed_part *body = &observation.body;
    for (int i = 0; i < CABC_DELAYS; i++) {
        const int delay = MIDDLE_DELAY + CABC_DELAY_REACH - i;
        double complex direct = 0;
        for (int tone = -HIGHEST_TONE; tone <= HIGHEST_TONE; tone++) {
            direct += tone != 0 ? channel_at(tone, 1) * conj(delayed(tone, delay)) : 0;
        }
        assert_near(cabs(body->direct_correlation[i] - direct), 0, 1e-3);
        assert_near(cabs(body->source_correlation[i] - autocorrelation(CABC_DELAYS - 1 - i)), 0,
                    1e-3);
    }
}

static void assert_orthonormal(const struct cabc_path_space *space)
{
    for (size_t a = 0; a < space->rank; a++) {
        for (size_t b = 0; b < space->rank; b++) {
            double complex product = 0;
            for (int i = 0; i < CABC_DELAYS * CABC_DELAYS; i++) {
                product += space->to_taps.row[a][i / CABC_DELAYS] *
                           conj(space->to_taps.row[b][i % CABC_DELAYS]) *
                           autocorrelation(i / CABC_DELAYS - i % CABC_DELAYS);
            }
            assert_near(cabs(product - (a == b)), 0, 1e-3);
        }
    }
}

/* Learns a path on one packet, and recalls it on one that comes 0.4 samples later. */
static void assert_recalled(void)
{
    static struct cabc_path_space space;
    static struct cabc_path_memory memory;
    struct cabc_path path;
    memset(&memory, 0, sizeof memory);
    cabc_path_memory_init(&memory);
    observe(1);
    assert_true(cabc_path_space_init(&space, &observation, &observation.body));
    assert_in_range(space.rank, 13, PATH_COMMON);
    assert_orthonormal(&space);
    cabc_path_clear(&space, &path);
    path.at[PATH_COMMON] = 0.1f * I;
    cabc_path_memory_recall(&memory, &space);
    cabc_path_memory_learn(&memory, &space, NULL, &path, 1e9f, 0.01f);

    observe(1.4);
    assert_true(cabc_path_space_init(&space, &observation, &observation.body));
    cabc_path_memory_recall(&memory, &space);
    assert_int_equal(memory.recalled_count, 1);
    assert_between(memory.recalled->alignment.match, 0.99, 1.001);
    assert_near(cabs(memory.recalled->path.at[PATH_COMMON] - 0.1 * I), 0, 2e-3);
}

static void every_instruction_set_whitens_and_recalls_paths(void **state)
{
    (void)state;
    const enum cabc_simd best = cabc_simd_best();
    for (enum cabc_simd simd = CABC_SIMD_PORTABLE; simd <= best; simd++) {
        setenv("CABC_SIMD", cabc_simd_name(simd), 1);
        assert_recalled();
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ofdm_means_are_sums_over_the_subcarriers),
        cmocka_unit_test(every_instruction_set_whitens_and_recalls_paths),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
