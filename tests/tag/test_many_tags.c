/* Several tags on the desk, through the whole receiver, which is told nothing about them. */
#include "support/trial.h"

#include "base/numeric.h"
#include "support/testing.h"

#define BEACONS DESK "wifi.phy_rate=1 wifi.length=230 tag.mode=prbs source.packets=5 "

static void assert_each_arrives(const struct trial_score *score, unsigned tags, double share)
{
    for (unsigned id = 1; id <= tags; id++) {
        assert_true(score->by_id[id].sent >= 4);
        assert_between(tag_share(score, id), share, 1);
    }
    assert_int_equal(score->messages_wrong, 0);
}

static void three_tags_share_every_packet(void **state)
{
    (void)state;
    for (int i = 0; i < 4; i++) {
        const struct trial_score score = run_trial(
            (struct trial){.draws = 4},
            BEACONS "channel.tags=3 channel.tag_level_db=%d channel.tags_spread_db=%d seed=%d %s",
            i % 2 == 0 ? -22 : -28, i % 2 == 0 ? 10 : 0, 4 * i,
            i < 2 ? "" : "wifi.phy_rate=6 wifi.length=1490");
        assert_each_arrives(&score, 3, 0.9);
    }
}

/* The weakest is no stronger than what the strongest leaks, and shows only by its two levels. */
static void a_tag_14_db_under_another_is_heard(void **state)
{
    (void)state;
    const struct trial_score score =
        run_trial((struct trial){.draws = 5},
                  BEACONS "channel.tags=3 channel.tag_level_db=-22 channel.tags_spread_db=14");
    assert_each_arrives(&score, 3, 0.9);
}

static void two_equal_tags_in_a_flat_channel_are_parted_by_their_phase(void **state)
{
    (void)state;
    const struct trial_score score =
        run_trial((struct trial){.draws = 10},
                  "wifi.phy_rate=6 wifi.length=1490 source.packets=5 channel.tags=2 "
                  "channel.tag_level_db=-25");
    assert_each_arrives(&score, 2, 0.9);
}

/* With two transmitters, each tag comes over a path that says nothing of the other's. */
static void tags_that_take_turns_keep_their_pieces_apart(void **state)
{
    (void)state;
    for (int transmitters = 1; transmitters <= 3; transmitters++) {
        const struct trial_score score =
            run_trial((struct trial){.draws = 3},
                      DESK "wifi.phy_rate=24 wifi.length=700 tag.mode=prbs tag.prbs_length=8 "
                           "source.packets=72 channel.tags=2 channel.tags_take_turns=true "
                           "channel.tag_level_db=-26 source.step_db=1 source.transmitters=%d",
                      transmitters);
        assert_each_arrives(&score, 2, 0.95);
    }
}

static void a_new_path_from_a_known_transmitter_is_a_new_tag_at_once(void **state)
{
    (void)state;
    const struct trial_score score =
        run_trial((struct trial){.draws = 10},
                  DESK "wifi.phy_rate=24 wifi.length=700 tag.mode=prbs tag.prbs_length=8 "
                       "tag.repeats=0 source.packets=48 channel.tags=4 "
                       "channel.tags_take_turns=true channel.tag_level_db=-30");
    assert_each_arrives(&score, 4, 0.9);
}

static void too_many_tags_are_counted_as_collisions_and_one_is_not(void **state)
{
    (void)state;
    const char *const flat = "wifi.phy_rate=6 source.packets=10 channel.tag_level_db=-25";
    const struct trial trial = {.draws = 2};
    const struct trial_score crowd = run_trial(trial, "%s channel.tags=6", flat);
    assert_in_range(crowd.counts[CABC_COUNT_TAG_COLLISIONS], 8, 20);
    assert_int_equal(crowd.messages_wrong, 0);
    const struct trial_score one =
        run_trial(trial, "source.file=%s source.passes=3",
                  shared_path("captures/wifi/ambient_long_packets.cs16"));
    assert_true(one.counts[CABC_COUNT_TAG_BURSTS] > 300);
    assert_int_equal(one.counts[CABC_COUNT_TAG_COLLISIONS], 0);
}

static void a_lone_tag_that_flips_all_the_time_is_no_collision_on_beacons(void **state)
{
    (void)state;
    for (int i = 0; i < 2; i++) {
        const struct trial_score score =
            run_trial((struct trial){.draws = 4, .untold = true}, BEACONS "%s",
                      i == 0 ? "tag.mode=square" : "tag.spreading=16");
        assert_int_equal(score.frames_right, 4 * 5);
        assert_int_equal(score.counts[CABC_COUNT_TAG_COLLISIONS], 0);
    }
}

/* What is left of it after cancelling can pass for a weak tag, and its few whole symbols for a
 * mixture. */
static void a_lone_square_wave_is_seldom_a_collision_on_any_packet(void **state)
{
    (void)state;
    const struct trial_score beacons =
        run_trial((struct trial){.draws = 8}, BEACONS "tag.mode=square tag.spreading=1");
    assert_int_equal(beacons.frames_right, 8 * 5);
    assert_in_range(beacons.counts[CABC_COUNT_TAG_COLLISIONS], 0, 1);
    const struct trial_score home =
        run_trial((struct trial){.draws = 6, .untold = true},
                  "conf/home.cfg tag.mode=square source.duration_s=0.2");
    assert_true(home.frames_right > 300);
    assert_in_range(home.counts[CABC_COUNT_TAG_COLLISIONS], 0, 2);
}

/* The exclusive-or of three messages has a good CRC, and a mixture of tags can spell it. */
static void tags_that_cannot_be_parted_give_no_false_message(void **state)
{
    (void)state;
    const struct trial_score score = run_trial(
        (struct trial){.draws = 30},
        "wifi.phy_rate=6 wifi.length=700 source.packets=4 tag.mode=prbs tag.prbs_length=4 "
        "channel.tag_level_db=-26 channel.tags=4 channel.tags_spread_ppm=0");
    assert_true(score.counts[CABC_COUNT_TAG_COLLISIONS] > 60);
    assert_int_equal(score.messages_wrong, 0);
}

static void a_message_says_its_spreading_factor_and_its_phase(void **state)
{
    (void)state;
    for (unsigned i = 0; i < 5; i++) {
        const double phase_deg = -150 + 70.0 * i;
        const struct trial_score score =
            run_trial((struct trial){.draws = 1, .untold = true},
                      "wifi.phy_rate=6 wifi.length=1500 source.packets=%u channel.tag_level_db=-30 "
                      "tag.message=hi tag.spreading=%u channel.tag_phase_deg=%g",
                      2U << i, 1U << i, phase_deg);
        assert_int_equal(score.last_message.spreading, 1U << i);
        assert_near(score.last_message.phase_deg, phase_deg, 5);
        assert_int_equal(score.messages_right, score.messages_sent);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(three_tags_share_every_packet),
        cmocka_unit_test(a_tag_14_db_under_another_is_heard),
        cmocka_unit_test(two_equal_tags_in_a_flat_channel_are_parted_by_their_phase),
        cmocka_unit_test(tags_that_take_turns_keep_their_pieces_apart),
        cmocka_unit_test(a_new_path_from_a_known_transmitter_is_a_new_tag_at_once),
        cmocka_unit_test(too_many_tags_are_counted_as_collisions_and_one_is_not),
        cmocka_unit_test(a_lone_tag_that_flips_all_the_time_is_no_collision_on_beacons),
        cmocka_unit_test(a_lone_square_wave_is_seldom_a_collision_on_any_packet),
        cmocka_unit_test(tags_that_cannot_be_parted_give_no_false_message),
        cmocka_unit_test(a_message_says_its_spreading_factor_and_its_phase),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
