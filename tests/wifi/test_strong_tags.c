/* The source's frames under a strong tag: with edges that cut the symbols, and from transmitters
 * with several antennas. */
#include "support/testing.h"
#include "support/trial.h"

#include "base/numeric.h"

#define STRONG "source.packets=2 channel.paths=4 channel.snr_db=30 channel.tag_level_db=-10 "

static void frames_of_64_qam_survive_edges_anywhere(void **state)
{
    (void)state;
    static const struct {
        const char *settings;
        double least_share;
    } cases[] = {
        {"wifi.phy_rate=54 channel.tag_clock_ppm=3000", 0.95},
        {"wifi.phy_rate=mcs7 wifi.short_guard=true", 0.8},
        {"wifi.phy_rate=54 channel.tag_late_us=2", 0.75}, /* this cuts the L-LTF too */
    };
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        const struct trial_score score =
            run_trial((struct trial){.draws = 25}, STRONG "%s", cases[i].settings);
        assert_between(frame_share(score), cases[i].least_share, 1);
    }
}

static void edges_are_cancelled_in_every_format(void **state)
{
    (void)state;
    static const char *const cases[] = {
        "wifi.phy_rate=mcs4 wifi.stbc=true wifi.short_guard=true channel.tag_level_db=-13",
        "wifi.phy_rate=mcs12 channels=3 wifi.short_guard=true channel.tag_level_db=-15",
        "wifi.phy_rate=he4 channel.tag_level_db=-15",
    };
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        const struct trial trial = {.draws = 10};
        assert_between(frame_share(run_trial(trial, STRONG "%s", cases[i])), 0.75, 1);
        assert_between(frame_share(run_trial(trial, STRONG "%s detector=direct", cases[i])), 0,
                       0.5);
    }
}

/* The cyclic shifts change after the legacy fields, and beamforming begins there. */
static void the_tags_path_is_found_anew_after_the_headers(void **state)
{
    (void)state;
    static const char *const transmitters[] = {
        "source.antennas=1",
        "source.antennas=2",
        "source.antennas=3",
        "source.antennas=3 wifi.beamforming=true",
    };
    for (size_t i = 0; i < CABC_COUNT_OF(transmitters); i++) {
        const struct trial_score score =
            run_trial((struct trial){.draws = 10},
                      STRONG "source.packets=5 wifi.phy_rate=mcs6 channel.tag_level_db=-13 %s",
                      transmitters[i]);
        assert_between(frame_share(score), 0.85, 1);
    }
}

/* Learning it from one packet's data goes wrong now and then. */
static void a_path_that_was_right_is_kept_for_the_next_packet(void **state)
{
    (void)state;
    const struct trial_score score = run_trial(
        (struct trial){.draws = 12},
        STRONG "source.packets=12 source.antennas=2 wifi.phy_rate=mcs4 channel.tag_level_db=-12");
    assert_between(frame_share(score), 0.8, 1);
    assert_true(score.counts[CABC_COUNT_SECOND_PASSES] < score.frames_sent);
}

/* Its tilt of the pilots must not pass for a drift of the clock. */
static void a_punctual_tag_at_minus_5_db_needs_no_second_pass(void **state)
{
    (void)state;
    const struct trial_score score =
        run_trial((struct trial){.draws = 25},
                  STRONG "source.packets=8 wifi.phy_rate=24 channel.tag_level_db=-5");
    assert_int_equal(score.frames_right, score.frames_sent);
    assert_int_equal(score.counts[CABC_COUNT_SECOND_PASSES], 0);
}

static void messages_arrive_from_routers_with_several_antennas(void **state)
{
    (void)state;
    for (int i = 0; i < 4; i++) {
        const struct trial_score score =
            run_trial((struct trial){.draws = 5},
                      DESK "source.packets=16 wifi.phy_rate=mcs1 wifi.length=600 "
                           "channel.tag_level_db=%d source.antennas=%d wifi.beamforming=%s",
                      i % 2 == 0 ? -20 : -30, i < 2 ? 2 : 3, i < 2 ? "false" : "true");
        assert_true(score.messages_sent >= 10);
        assert_between(message_share(score), 0.97, 1);
        assert_between(frame_share(score), 0.97, 1);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(frames_of_64_qam_survive_edges_anywhere),
        cmocka_unit_test(edges_are_cancelled_in_every_format),
        cmocka_unit_test(the_tags_path_is_found_anew_after_the_headers),
        cmocka_unit_test(a_path_that_was_right_is_kept_for_the_next_packet),
        cmocka_unit_test(a_punctual_tag_at_minus_5_db_needs_no_second_pass),
        cmocka_unit_test(messages_arrive_from_routers_with_several_antennas),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
