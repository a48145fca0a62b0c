/* The parts of the desk, each measured on the samples and held against its definition. */
#include "support/air.h"
#include "support/program.h"
#include "support/trial.h"

#include "base/numeric.h"
#include "dsp/resampler.h"
#include "sim/channel/multipath.h"
#include "sim/simulation.h"

#include <stdio.h>
#include <string.h>

/* One packet of 1000 bytes at 6 Mb/s, between 20 us of silence, without noise. */
#define PACKET "source.packets=1 wifi.length=1000 wifi.phy_rate=6 channel.snr_db=200 "
#define SPREAD "channel.delay_spread_ns=25 "
enum {
    START = 400,
    PACKET_SAMPLES = 400 + 335 * 80,
    SAMPLES = 2 * START + PACKET_SAMPLES + 1,
};

static float complex first[SAMPLES + 1];
static float complex second[SAMPLES + 1];
static float complex third[SAMPLES + 1];

/* With the gain taken out that puts the direct path and the tags together at 0 dBFS. */
__attribute__((format(printf, 3, 4))) static void air_of(float complex *samples, double tag_power,
                                                         const char *format, ...)
{
    char settings[1024] = PACKET "channel.level_dbfs=0 ";
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(settings + strlen(settings), sizeof settings - strlen(settings), format, arguments);
    va_end(arguments);
    assert_int_equal(simulate(settings, samples, SAMPLES + 1), SAMPLES);
    for (size_t i = 0; i < SAMPLES; i++) {
        samples[i] *= (float)sqrt(1 + tag_power);
    }
}

static void subtract(float complex *from, const float complex *other)
{
    for (size_t i = 0; i < SAMPLES; i++) {
        from[i] -= other[i];
    }
}

static double complex mean_product(const float complex *a, const float complex *b)
{
    double complex sum = 0;
    for (size_t i = START; i < START + PACKET_SAMPLES; i++) {
        sum += a[i] * conjf(b[i]);
    }
    return sum / PACKET_SAMPLES;
}

static double power_db(const float complex *samples)
{
    return cabc_to_db(creal(mean_product(samples, samples)));
}

/* A switch file that holds one state, and the other at the sample `odd`, if there is such a one. */
static const char *switch_file(int8_t state, size_t odd)
{
    static int8_t states[SAMPLES];
    for (size_t i = 0; i < SAMPLES; i++) {
        states[i] = (int8_t)(i == odd ? -state : state);
    }
    write_scratch_file("tag.i8", states, sizeof states);
    return scratch_path("tag.i8");
}

static void the_amplifier_follows_rapps_curve(void **state)
{
    (void)state;
    air_of(first, 0, "channel.tag=false");
    for (int backoff_db = 10; backoff_db >= -5; backoff_db -= 15) {
        air_of(second, 0, "channel.tag=false channel.backoff_db=%d", backoff_db);
        for (size_t i = START; i < START + PACKET_SAMPLES; i++) {
            const double drive = cabc_power(first[i]) / cabc_from_db(backoff_db);
            assert_near(cabs(second[i] - first[i] / pow(1 + pow(drive, 3), 1.0 / 6)), 0, 2e-4);
        }
    }
}

static double complex response_at(const float complex *taps, const struct cabc_profile *profile,
                                  double share_of_rate)
{
    double complex sum = 0;
    for (size_t i = 0; i < profile->taps; i++) {
        const double delay = (double)i - (double)profile->latency;
        sum += taps[i] * cexp(-2 * I * CABC_PI * share_of_rate * delay);
    }
    return sum;
}

/* The correlation over a distance df is the profile's transform, 1 / (1 + j 2 pi df rms). Rays on
 * the sample grid would make it periodic, and so return to 1 between the band's edges. */
static void the_paths_have_the_frequency_correlation_of_an_exponential_profile(void **state)
{
    (void)state;
    static struct cabc_profile profile;
    const double rms_samples = 0.5;
    const double edge = 28.0 / 64;
    struct cabc_draws draws = {1};
    double complex products[3] = {0};
    double power = 0;
    for (size_t draw = 0; draw < 4000; draw++) {
        if (draw % 100 == 0) {
            assert_true(cabc_profile_exponential(&profile, rms_samples, &draws));
        }
        struct cabc_multipath multipath;
        float complex taps[CABC_MAX_TAPS];
        cabc_multipath_draw(&multipath, &profile, 0, &draws);
        cabc_multipath_taps(&multipath, &profile, 0, taps);
        power += pow(cabs(response_at(taps, &profile, 0)), 2);
        for (size_t i = 0; i < 3; i++) {
            products[i] += response_at(taps, &profile, ((double)i - 1) * edge) *
                           conj(response_at(taps, &profile, -edge));
        }
    }
    for (size_t i = 0; i < 3; i++) {
        const double complex expected = 1 / (1 + 2 * I * CABC_PI * (double)i * edge * rms_samples);
        assert_near(cabs(products[i] / power - expected), 0, 0.05);
    }
}

static void each_path_has_its_level_and_the_tag_its_phase(void **state)
{
    (void)state;
    for (int seed = 1; seed <= 4; seed++) {
        air_of(first, 0, SPREAD "seed=%d channel.tag=false", seed);
        air_of(second, 0.01, SPREAD "seed=%d channel.tag_phase_deg=50 channel.switch_file=%s", seed,
               switch_file(1, SAMPLES));
        subtract(second, first);
        assert_near(power_db(first), 0, 0.1);
        assert_near(power_db(second), -20, 0.1);
        assert_near(carg(mean_product(second, first)) * 180 / CABC_PI, 50, 1);
    }
}

static void the_path_from_the_tag_spreads_a_flip_over_the_samples_around_it(void **state)
{
    (void)state;
    const size_t flip = 5000;
    double energy[3] = {0}; /* far from the flip, near it, and at it */
    for (int seed = 1; seed <= 8; seed++) {
        air_of(first, 0, SPREAD "seed=%d channel.switch_file=%s", seed, switch_file(1, SAMPLES));
        air_of(second, 0, SPREAD "seed=%d channel.switch_file=%s", seed, switch_file(1, flip));
        for (size_t i = 0; i < SAMPLES; i++) {
            energy[(i + 2 >= flip && i <= flip + 3) + (i == flip)] +=
                cabc_power(second[i] - first[i]);
        }
    }
    const double total = energy[0] + energy[1] + energy[2];
    assert_between(energy[2] / total, 0.35, 0.85);
    assert_between(energy[0] / total, 1e-4, 0.06);
}

static void the_two_states_differ_as_asked_and_half_their_difference_is_the_level(void **state)
{
    (void)state;
    const char *const tag = "channel.tag_mismatch_db=-3 channel.tag_mismatch_deg=20";
    air_of(first, 0, "channel.tag=false");
    air_of(second, 0.01, "%s channel.switch_file=%s", tag, switch_file(1, SAMPLES));
    air_of(third, 0.01, "%s channel.switch_file=%s", tag, switch_file(-1, SAMPLES));
    subtract(second, first);
    subtract(third, first);
    assert_near(power_db(third) - power_db(second), -3, 0.01);
    assert_near(carg(mean_product(third, second)) * 180 / CABC_PI, -160, 0.1);
    subtract(second, third);
    assert_near(power_db(second) - cabc_to_db(4), -20, 0.1);
}

static void the_desk_fills_eight_bits_to_its_level_and_clips_beyond(void **state)
{
    (void)state;
    simulate(PACKET DESK, first, SAMPLES);
    assert_near(power_db(first), -15, 0.3);
    simulate(PACKET DESK "channel.level_dbfs=3", first, SAMPLES);
    float least = 0;
    float most = 0;
    for (size_t i = 0; i < SAMPLES; i++) {
        assert_true(128 * cimagf(first[i]) == rintf(128 * cimagf(first[i])));
        least = fminf(least, 128 * crealf(first[i]));
        most = fmaxf(most, 128 * crealf(first[i]));
    }
    assert_true(least == -128 && most == 127);
}

static void saved_switch_states_replay_on_the_desk(void **state)
{
    (void)state;
    run_ok("desk='cabc synth -c desk --packets 3'; $desk -o a.cs8 --save-switch tag.i8 && "
           "$desk -o b.cs8 --switch tag.i8 && cmp a.cs8 b.cs8");
}

static float complex inner_product(const float complex *a, const float complex *b, size_t stride,
                                   size_t count)
{
    double complex sum = 0;
    for (size_t i = 0; i < count; i++) {
        sum += a[i * stride] * conjf(b[i * stride]);
    }
    return (float complex)sum;
}

/* Two streams are uncorrelated, so the receive antennas are alike only as far as their rows of the
 * channel matrix are. One path for both transmit antennas would make them wholly alike. */
static void each_transmit_antenna_has_its_own_paths(void **state)
{
    (void)state;
    const size_t count = 6000;
    double likeness = 0;
    for (int seed = 1; seed <= 10; seed++) {
        char settings[200];
        snprintf(settings, sizeof settings,
                 "wifi.phy_rate=mcs8 channels=2 channel.snr_db=200 channel.tag=false "
                 "channel.level_dbfs=0 seed=%d",
                 seed);
        simulate(settings, first, 2000 + count);
        const float complex *data = first + 4000;
        assert_near(crealf(inner_product(data, data, 2, count)) / (double)count, 1, 0.1);
        likeness += cabc_power(inner_product(data, data + 1, 2, count) / (float)count) / 10;
    }
    assert_between(likeness, 0.25, 0.75);
}

static size_t chains_of(const char *settings, size_t max_antennas)
{
    struct cabc_config *config = configure(settings);
    const struct cabc_simulation_plan plan = {.bare = true, .max_antennas = max_antennas};
    struct cabc_simulation *simulation = cabc_simulation_create(config, &plan, NULL);
    size_t count = 0;
    const size_t antennas = simulation != NULL ? cabc_simulation_antennas(simulation) : 0;
    assert_true(simulation == NULL ||
                cabc_simulate(simulation, first, 8000, &count, NULL) == CABC_OK);
    cabc_simulation_destroy(simulation);
    cabc_config_destroy(config);
    return antennas;
}

static void a_real_transmitter_gets_its_chains_unmixed_and_no_channel(void **state)
{
    (void)state;
    assert_int_equal(chains_of(DESK "wifi.phy_rate=mcs3", 1), 1);
    assert_int_equal(chains_of("wifi.phy_rate=mcs3 wifi.stbc=true", 1), 1);
    assert_int_equal(chains_of("wifi.phy_rate=mcs8", 1), 0);
    assert_int_equal(chains_of(DESK "wifi.phy_rate=mcs8", 2), 2);
    const float complex *data = first + 4000;
    const float power = crealf(inner_product(data, data, 2, 6000));
    assert_near(cabc_to_db(power / 6000), -17, 0.3);
    assert_near(cabsf(inner_product(data, data + 1, 2, 6000)) / power, 0, 0.06);
    assert_near(cabsf(first[0]), 0, 1e-9);
}

static void skipped_silence_resamples_as_zeros_do(void **state)
{
    (void)state;
    const struct cabc_resampling slower = {20e6 * (1 - 14e-6), 23e6, 17e6, 1};
    float complex *out[] = {second, third};
    size_t written[2] = {0};
    air_of(first, 0, "channel.tag=false");
    for (size_t way = 0; way < 2; way++) {
        static const float complex zeros[700];
        struct cabc_resampler *resampler = cabc_resampler_create(&slower, cabc_simd_best(), NULL);
        require(resampler != NULL);
        for (size_t piece = 0; piece < 24; piece++) {
            const float complex *in = piece % 4 == 1 ? first + 1000 : zeros;
            float complex *to = out[way] + written[way];
            written[way] += cabc_resample(resampler, way == 1 && in == zeros ? NULL : &in,
                                          700 - 29 * piece, &to);
        }
        cabc_resampler_destroy(resampler);
    }
    assert_int_equal(written[0], written[1]);
    for (size_t i = 0; i < written[0]; i++) {
        assert_true(second[i] == third[i]);
    }
}

/* The values are those of release 0.1.0, whose curves are to stay comparable. */
static void earlier_settings_keep_their_channel(void **state)
{
    (void)state;
    static float complex samples[40001];
    simulate("conf/busy-room.cfg source.packets=3 seed=5", samples, CABC_COUNT_OF(samples));
    assert_near(cabs(samples[5000] - (0.073966 - 0.022783 * I)), 0, 1e-4);
    assert_near(cabs(samples[20000] - (-0.026846 + 0.115074 * I)), 0, 1e-4);
    assert_near(cabs(samples[40000] - (0.065011 + 0.021862 * I)), 0, 1e-4);
}

static void impossible_paths_are_refused(void **state)
{
    (void)state;
    assert_refused(run_shell("cabc synth -c desk --paths 4 -o a.cs8"), 2, "delay_spread_ns");
    assert_refused(run_shell("cabc synth --set channel.delay_spread_ns=900 -o a.cs8"), 2,
                   "lower channel.delay_spread_ns");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_amplifier_follows_rapps_curve),
        cmocka_unit_test(the_paths_have_the_frequency_correlation_of_an_exponential_profile),
        cmocka_unit_test(each_path_has_its_level_and_the_tag_its_phase),
        cmocka_unit_test(the_path_from_the_tag_spreads_a_flip_over_the_samples_around_it),
        cmocka_unit_test(the_two_states_differ_as_asked_and_half_their_difference_is_the_level),
        cmocka_unit_test(the_desk_fills_eight_bits_to_its_level_and_clips_beyond),
        cmocka_unit_test(saved_switch_states_replay_on_the_desk),
        cmocka_unit_test(each_transmit_antenna_has_its_own_paths),
        cmocka_unit_test(a_real_transmitter_gets_its_chains_unmixed_and_no_channel),
        cmocka_unit_test(skipped_silence_resamples_as_zeros_do),
        cmocka_unit_test(earlier_settings_keep_their_channel),
        cmocka_unit_test(impossible_paths_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
