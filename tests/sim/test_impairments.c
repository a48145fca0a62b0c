/* The simulation's oscillator, movement, front end and unreliable tag, against their definitions.
 * Without any one of them the channel is kinder, and no test of the receiver would notice. */
#include "support/air.h"

#include "base/numeric.h"
#include "sim/simulation.h"

#include <stdio.h>

/* One packet of 1000 bytes at 6 Mb/s, between 20 us of silence, without noise. */
#define PACKET "source.packets=1 wifi.length=1000 wifi.phy_rate=6 channel.snr_db=200 "
enum {
    START = 400,
    CHIP = 80,
    CHIPS = 340,
    SAMPLES = 2 * START + CHIPS * CHIP + 1,
};

static float complex clean[SAMPLES];
static float complex impaired[SAMPLES + 100];

/* Fills both arrays, and returns the length of the second. */
static size_t compare(const char *impairment, int seed)
{
    char settings[256];
    const int used = snprintf(settings, sizeof settings,
                              PACKET "channel.tag=false channel.level_dbfs=0 seed=%d ", seed);
    assert_int_equal(simulate(settings, clean, SAMPLES), SAMPLES);
    snprintf(settings + used, sizeof settings - (size_t)used, "%s", impairment);
    return simulate(settings, impaired, CABC_COUNT_OF(impaired));
}

static double turn_rad(size_t from, size_t to)
{
    return carg(impaired[to] * conjf(clean[to]) * conjf(impaired[from]) * clean[from]);
}

static void the_phase_walks_by_the_given_step_in_each_chip(void **state)
{
    (void)state;
    compare("channel.phase_noise_rad=0.016", 1);
    for (size_t chips = 1; chips <= 4; chips += 3) {
        double squares = 0;
        for (size_t chip = 0; chip + chips < CHIPS; chip++) {
            const size_t from = START + 10 + chip * CHIP;
            squares += pow(turn_rad(from, from + chips * CHIP), 2);
        }
        assert_near(sqrt(squares / (double)(CHIPS - chips) / (double)chips), 0.016, 0.0025);
    }
}

/* Clarke's model: the shift is f cos(angle), so its rms is f / sqrt(2). */
static void a_ray_from_a_random_direction_has_its_share_of_the_doppler_shift(void **state)
{
    (void)state;
    const size_t span = 4096;
    const int seeds = 30;
    double squares = 0;
    for (int seed = 1; seed <= seeds; seed++) {
        compare("channel.doppler_hz=500", seed);
        const double shift_hz = turn_rad(1030, 1030 + span) / (2 * CABC_PI) * 20e6 / (double)span;
        assert_between(shift_hz, -501, 501);
        squares += shift_hz * shift_hz;
    }
    assert_near(sqrt(squares / seeds), 500 / sqrt(2), 70);
}

static void a_fast_sample_clock_shortens_the_signal(void **state)
{
    (void)state;
    assert_near((double)compare("channel.clock_ppm=1000", 1), SAMPLES / 1.001, 1.5);
}

static void q_has_the_given_gain_and_skew_against_i(void **state)
{
    (void)state;
    compare("channel.iq_gain_db=2 channel.iq_phase_deg=30", 1);
    for (size_t i = START; i < SAMPLES - START; i++) {
        assert_near(crealf(impaired[i]), crealf(clean[i]), 1e-5);
        assert_near(cimagf(impaired[i]),
                    1.2589 * (0.8660 * cimagf(clean[i]) + 0.5 * crealf(clean[i])), 1e-3);
    }
}

static void dc_and_a_tone_have_their_levels_in_the_silence(void **state)
{
    (void)state;
    compare("channel.dc_db=-15", 1);
    assert_near(cabc_to_db(cabc_power(impaired[100])), -15.14, 0.01);
    compare("channel.tone_db=-15 channel.tone_hz=2.5M", 1);
    assert_near(cabc_to_db(cabc_power(impaired[100])), -15.14, 0.01);
    assert_near(cargf(impaired[101] * conjf(impaired[100])), CABC_PI / 4, 1e-4);
}

enum {
    PACKETS = 300,
    PERIOD = 1000 + 400 + 35 * CHIP + 1, /* of 100 bytes at 6 Mb/s, 50 us apart */
};

/* For each packet, the sample of its period at which the tag first switched, or 0. */
struct first_edges {
    size_t position;
    size_t at[PACKETS + 1];
};

static void note_states(const int8_t *states, size_t count, void *user)
{
    struct first_edges *edges = user;
    for (size_t i = 0; i < count; i++, edges->position++) {
        size_t *first = &edges->at[edges->position / PERIOD];
        *first = *first == 0 && states[i] < 0 ? edges->position % PERIOD : *first;
    }
}

static void the_tag_jitters_and_misses_packets_and_the_receiver_misses_others(void **state)
{
    (void)state;
    struct first_edges edges = {0};
    struct cabc_config *config =
        configure(PACKET "source.packets=300 wifi.length=100 channel.tag_jitter_us=0.5 "
                         "channel.tag_miss=0.2 channel.loss=0.4");
    struct cabc_simulation *simulation = cabc_simulation_create(
        config, &(struct cabc_simulation_plan){.truth = {.states = note_states, .user = &edges}},
        NULL);
    require(simulation != NULL);
    double lost = 0;
    double missed = 0;
    size_t earliest = PERIOD;
    size_t latest = 0;
    for (size_t packet = 0, count = 0; packet < PACKETS; packet++) {
        require(cabc_simulate(simulation, impaired, PERIOD, &count, NULL) == CABC_OK);
        lost += cabsf(impaired[START + 10]) < 1e-6;
        missed += edges.at[packet] == 0;
        earliest =
            edges.at[packet] > 0 && edges.at[packet] < earliest ? edges.at[packet] : earliest;
        latest = CABC_MAX(latest, edges.at[packet]);
    }
    assert_near(lost / PACKETS, 0.4, 0.08);
    assert_near(missed / PACKETS, 0.2, 0.07);
    assert_in_range(latest - earliest, 18, 22);
    cabc_simulation_destroy(simulation);
    cabc_config_destroy(config);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_phase_walks_by_the_given_step_in_each_chip),
        cmocka_unit_test(a_ray_from_a_random_direction_has_its_share_of_the_doppler_shift),
        cmocka_unit_test(a_fast_sample_clock_shortens_the_signal),
        cmocka_unit_test(q_has_the_given_gain_and_skew_against_i),
        cmocka_unit_test(dc_and_a_tone_have_their_levels_in_the_silence),
        cmocka_unit_test(the_tag_jitters_and_misses_packets_and_the_receiver_misses_others),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
