/* How weak and how sloppy a tag is still heard, and that none is heard where there is none. */
#include "sensitivity/conditions.h"

static void assert_messages_arrive(struct trial_score score)
{
    assert_true(score.messages_sent >= 10);
    assert_between(message_share(score), 0.95, 1);
    assert_int_equal(score.messages_wrong, 0);
}

/* The recording holds 57 frames. */
static void a_tag_on_real_traffic_is_heard_at_every_phase(void **state)
{
    (void)state;
    for (int step = 0; step < 16; step++) {
        const struct trial_score score = run_trial(
            (struct trial){.draws = 1},
            "source.file=%s source.passes=5 channel.paths=%d channel.tag_phase_deg=%d seed=%d "
            "detector=%s",
            shared_path(AMBIENT_FILE), step < 8 ? 1 : 4, step % 8 * 45, step,
            step % 3 == 2 ? "ml" : "auto");
        assert_messages_arrive(score);
        assert_int_equal(score.frames_right, 5 * 57);
        assert_near(score.last_message.level_db, -20, 1.5);
    }
}

static void a_tag_at_minus_30_db_is_heard_on_real_traffic(void **state)
{
    (void)state;
    for (int paths = 1; paths <= 4; paths += 3) {
        assert_messages_arrive(
            run_trial((struct trial){.draws = 6},
                      "source.file=%s source.passes=4 channel.paths=%d channel.tag_level_db=-30",
                      shared_path(AMBIENT_FILE), paths));
    }
}

/* A real oscillator's wander hides a tag whose flat path is in quadrature. */
static void a_flat_tag_at_minus_36_db_is_mostly_heard_on_real_traffic(void **state)
{
    (void)state;
    const struct trial_score score = run_trial(
        (struct trial){.draws = 3},
        "source.file=%s source.passes=10 channel.tag_phase_deg=80 channel.tag_level_db=-36",
        shared_path(AMBIENT_FILE));
    assert_between(message_share(score), 0.85, 1);
    assert_int_equal(score.messages_wrong, 0);
}

static void spreading_8_reaches_minus_40_and_minus_50_db(void **state)
{
    (void)state;
    for (int i = 0; i < 4; i++) {
        assert_messages_arrive(run_trial((struct trial){.draws = 4},
                                         "wifi.phy_rate=6 channel.snr_db=25 source.packets=75 "
                                         "tag.spreading=8 channel.paths=%d channel.tag_level_db=%d",
                                         i % 2 == 0 ? 1 : 4, i < 2 ? -40 : -50));
    }
}

static void raw_chips_are_within_one_and_a_half_db_of_the_bound(void **state)
{
    (void)state;
    const double level_db = -39.71;
    assert_near(raw_ber_bound(level_db), 1e-2, 1e-4);
    for (int paths = 1; paths <= 4; paths += 3) {
        const struct trial_score score = run_trial(
            (struct trial){.draws = 3, .with_chips = true},
            RAW_BER_PACKETS " source.packets=200 channel.paths=%d channel.tag_level_db=%g", paths,
            level_db + 1.5);
        assert_between(score.chip_ber, 0.8 * raw_ber_bound(level_db + 1.5), 1e-2);
    }
}

static void a_late_jittering_and_drifting_tag_is_heard_and_measured(void **state)
{
    (void)state;
    static const char *const sources[] = {"6", "54", "mcs2 wifi.short_guard=true",
                                          "mcs7 wifi.short_guard=true"};
    for (int i = 0; i < 12; i++) {
        const double late_us = 0.6 * (i % 3);
        const double clock_ppm = i / 2 % 2 == 0 ? 5000 : -5000;
        const struct trial_score score =
            run_trial((struct trial){.draws = 2},
                      "source.duration_s=0.05 channel.paths=%d channel.tag_jitter_us=0.25 "
                      "channel.tag_late_us=%g channel.tag_clock_ppm=%g seed=%d wifi.phy_rate=%s",
                      i % 2 == 0 ? 1 : 4, late_us, clock_ppm, 2 * i, sources[i / 3]);
        assert_messages_arrive(score);
        assert_near(score.last_message.delay_us, late_us, 0.25);
        assert_near(score.last_message.clock_ppm, clock_ppm,
                    i / 3 % 2 == 0 ? 100 : 600); /* on short packets */
    }
}

static void messages_cross_a_busy_room_in_eight_bits(void **state)
{
    (void)state;
    assert_messages_arrive(run_trial((struct trial){.draws = 4, .eight_bits = true},
                                     BUSY_ROOM " source.packets=90 channel.tag_level_db=-30"));
}

static void the_tag_is_read_on_frames_that_fail_their_fcs(void **state)
{
    (void)state;
    const struct trial_score score =
        run_trial((struct trial){.draws = 3}, "source.packets=100 wifi.phy_rate=54 "
                                              "channel.snr_db=15 channel.tag_level_db=-22");
    assert_between(frame_share(score), 0, 0.02);
    assert_messages_arrive(score);
}

static void messages_survive_packets_that_the_tag_or_the_receiver_misses(void **state)
{
    (void)state;
    assert_messages_arrive(run_trial((struct trial){.draws = 3},
                                     "source.packets=300 wifi.phy_rate=24 wifi.length=500 "
                                     "channel.loss=0.15 channel.tag_miss=0.2"));
}

static void traffic_without_a_tag_gives_no_message_and_no_other_kind_of_packet(void **state)
{
    (void)state;
    for (int i = 0; i < 6; i++) {
        const struct trial_score score = run_trial(
            (struct trial){.draws = 2, .eight_bits = true},
            BUSY_ROOM " channel.tag=false source.packets=300 wifi.length=500 wifi.phy_rate=24 "
                      "channel.snr_db=%d seed=%d detector=%s",
            i < 3 ? 35 : 15, 2 * i, i % 3 == 2 ? "ml" : "auto");
        assert_true(score.counts[CABC_COUNT_HEADERS] > 500);
        assert_int_equal(score.counts[CABC_COUNT_TAG_MESSAGES], 0);
        assert_int_equal(score.counts[CABC_COUNT_SKIPPED_DSSS], 0);
    }
}

static void a_spur_far_under_the_packets_does_not_hide_a_weaker_tag(void **state)
{
    (void)state;
    for (int tone_db = -30; tone_db <= -10; tone_db += 5) {
        assert_messages_arrive(run_trial((struct trial){.draws = 1},
                                         "source.packets=300 wifi.phy_rate=24 channel.snr_db=25 "
                                         "channel.tag_level_db=-33 channel.tone_db=%d",
                                         tone_db));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tag_on_real_traffic_is_heard_at_every_phase),
        cmocka_unit_test(a_tag_at_minus_30_db_is_heard_on_real_traffic),
        cmocka_unit_test(a_flat_tag_at_minus_36_db_is_mostly_heard_on_real_traffic),
        cmocka_unit_test(spreading_8_reaches_minus_40_and_minus_50_db),
        cmocka_unit_test(raw_chips_are_within_one_and_a_half_db_of_the_bound),
        cmocka_unit_test(a_late_jittering_and_drifting_tag_is_heard_and_measured),
        cmocka_unit_test(messages_cross_a_busy_room_in_eight_bits),
        cmocka_unit_test(the_tag_is_read_on_frames_that_fail_their_fcs),
        cmocka_unit_test(messages_survive_packets_that_the_tag_or_the_receiver_misses),
        cmocka_unit_test(traffic_without_a_tag_gives_no_message_and_no_other_kind_of_packet),
        cmocka_unit_test(a_spur_far_under_the_packets_does_not_hide_a_weaker_tag),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
