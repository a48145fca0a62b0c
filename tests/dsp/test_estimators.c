/* The channel smoother, the gain tracker and the spur canceller, against what theory allows. */
#include "support/testing.h"

#include "base/numeric.h"
#include "dsp/gain_tracker.h"
#include "dsp/smoother.h"
#include "dsp/spurs.h"

#include <string.h>

enum {
    BINS = 64,
    USED = 52,
    FRAMES = 40,
    SAMPLES = FRAMES * CABC_SPUR_FRAME
};

static double uniform(void)
{
    static uint64_t seed = 1;
    seed = seed * 6364136223846793005 + 1442695040888963407;
    return ((double)(seed >> 11) + 0.5) / 0x1p53;
}

static float complex noise(double power)
{
    return (float complex)(sqrt(-power * log(uniform())) * cexp(2 * CABC_PI * I * uniform()));
}

static double mean_error(const float complex *a, const float complex *b, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        sum += cabc_power(a[i] - b[i]);
    }
    return sum / (double)count;
}

/* The error left on a channel of paths a sample apart, in subcarriers' worth of noise. */
static double smoothed_error(size_t paths, float noise_power)
{
    enum {
        TRIALS = 200,
        FIRST_DELAY = 3
    };
    bool used[BINS];
    for (size_t bin = 0; bin < BINS; bin++) {
        used[bin] = bin != 0 && (bin <= USED / 2 || bin >= BINS - USED / 2);
    }
    struct cabc_arena arena = {0};
    struct cabc_smoother smoother;
    cabc_smoother_init(&smoother, BINS, used, cabc_simd_best(), &arena);
    cabc_smoother_centre(&smoother, FIRST_DELAY + (float)(paths - 1) / 2);
    double error = 0;
    for (size_t trial = 0; trial < TRIALS; trial++) {
        float complex h[BINS] = {0};
        float complex estimate[BINS];
        for (size_t delay = FIRST_DELAY; delay < FIRST_DELAY + paths; delay++) {
            const float complex tap = noise(1.0 / (double)paths);
            for (size_t bin = 0; bin < BINS; bin++) {
                h[bin] +=
                    used[bin] * tap * cabc_phasor(-2 * CABC_PI_F * (float)(delay * bin) / BINS);
            }
        }
        for (size_t bin = 0; bin < BINS; bin++) {
            estimate[bin] = h[bin] + used[bin] * noise(noise_power);
        }
        cabc_smooth(&smoother, noise_power, estimate);
        error += mean_error(estimate, h, BINS) * BINS / noise_power / TRIALS;
    }
    cabc_arena_free(&arena);
    return error;
}

/* An estimator that knew the delays would leave one subcarrier's noise for each path. */
static void smoothing_leaves_little_more_noise_than_the_paths_need(void **state)
{
    (void)state;
    assert_between(smoothed_error(1, 0.1f), 0.8, 2.5);
    assert_between(smoothed_error(4, 0.1f), 3.5, 9);
}

static void smoothing_does_not_harm_a_long_clean_channel(void **state)
{
    (void)state;
    assert_between(smoothed_error(14, 1e-4f), 12, USED);
}

/* As in an estimate that was interpolated, whose noise has none of the higher terms. */
static void an_overrated_noise_does_not_cut_a_long_channel_short(void **state)
{
    (void)state;
    bool used[BINS];
    float complex h[BINS];
    struct cabc_arena arena = {0};
    struct cabc_smoother smoother;
    for (size_t bin = 0; bin < BINS; bin++) {
        used[bin] = true;
    }
    cabc_smoother_init(&smoother, BINS, used, cabc_simd_best(), &arena);
    for (size_t bin = 0; bin < BINS; bin++) {
        h[bin] = 0;
        for (size_t term = 0; term < 20; term++) {
            h[bin] += 2 * smoother.basis[term * BINS + bin];
        }
    }
    assert_int_equal(cabc_smooth(&smoother, 1, h), 20);
    cabc_arena_free(&arena);
}

static double tracked_error(double step_variance, double noise_power)
{
    enum {
        COUNT = 1000
    };
    static float complex truth[COUNT];
    static float complex gain[COUNT];
    double phase = 0;
    for (size_t i = 0; i < COUNT; i++) {
        phase += 0.08 + creal(noise(2 * step_variance));
        truth[i] = (float complex)cexp(I * phase);
        gain[i] = truth[i] + noise(noise_power);
    }
    struct cabc_arena arena = {0};
    struct cabc_gain_tracker tracker;
    cabc_gain_tracker_init(&tracker, COUNT, &arena);
    cabc_gain_track(&tracker, (float)noise_power, COUNT, gain);
    cabc_arena_free(&arena);
    return mean_error(gain, truth, COUNT) / noise_power;
}

static void a_steadily_turning_gain_is_averaged_and_a_restless_one_followed(void **state)
{
    (void)state;
    assert_between(tracked_error(0, 0.2), 0, 0.03);
    assert_between(tracked_error(1e-2, 1e-4), 0, 1.1);
}

/* Returns the power that cancelling leaves of the tones in the last half, over the noise's. */
static double spur_residue(double tone_power, size_t tones)
{
    static float complex clean[SAMPLES];
    static float complex samples[SAMPLES];
    for (size_t i = 0; i < SAMPLES; i++) {
        clean[i] = 3 + noise(1);
        samples[i] = clean[i];
        for (size_t tone = 1; tone <= tones; tone++) {
            samples[i] += (float complex)(sqrt(tone_power) * cexp(I * 1.2345 * (double)(tone * i)));
        }
    }
    struct cabc_spurs *spurs = cabc_spurs_create(1, cabc_simd_best(), NULL);
    for (size_t frame = 0; frame < FRAMES; frame++) {
        float complex *antennas[] = {samples + frame * CABC_SPUR_FRAME};
        cabc_spurs_cancel(spurs, antennas, CABC_SPUR_FRAME);
    }
    cabc_spurs_destroy(spurs);
    return mean_error(samples + SAMPLES / 2, clean + SAMPLES / 2, SAMPLES / 2);
}

/* One frame alone measures a tone to a 1024th of the noise. */
static void tones_are_cancelled_to_below_the_noise_of_one_bin(void **state)
{
    (void)state;
    assert_between(spur_residue(0.2, 1), 0, 1.0 / CABC_SPUR_FRAME);
    assert_between(spur_residue(100, 3), 0, 3.0 / CABC_SPUR_FRAME);
}

static void noise_and_dc_pass_untouched(void **state)
{
    (void)state;
    assert_true(spur_residue(0, 0) == 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(smoothing_leaves_little_more_noise_than_the_paths_need),
        cmocka_unit_test(smoothing_does_not_harm_a_long_clean_channel),
        cmocka_unit_test(an_overrated_noise_does_not_cut_a_long_channel_short),
        cmocka_unit_test(a_steadily_turning_gain_is_averaged_and_a_restless_one_followed),
        cmocka_unit_test(tones_are_cancelled_to_below_the_noise_of_one_bin),
        cmocka_unit_test(noise_and_dc_pass_untouched),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
