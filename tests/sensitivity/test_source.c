/* How weak a packet, and how strong a tag, the source's frames survive. */
#include "sensitivity/conditions.h"

#include "base/numeric.h"

/* The targets for 10% frame errors in white noise. */
static const struct {
    int rate_mbps;
    double snr_db;
} TARGETS[] = {{6, 2.0}, {12, 4.5}, {24, 10.5}, {54, 19.0}};

static double share_in_noise(int rate_mbps, double snr_db, int antennas)
{
    return frame_share(run_trial((struct trial){.draws = 5},
                                 "channel.tag=false source.packets=20 channel.cfo_hz=90k "
                                 "wifi.phy_rate=%d channel.snr_db=%g channels=%d",
                                 rate_mbps, snr_db, antennas));
}

static void nine_frames_in_ten_arrive_at_the_target_snr(void **state)
{
    (void)state;
    for (size_t i = 0; i < CABC_COUNT_OF(TARGETS); i++) {
        assert_between(share_in_noise(TARGETS[i].rate_mbps, TARGETS[i].snr_db, 1), 0.9, 1);
    }
}

static void four_antennas_gain_5_db_more(void **state)
{
    (void)state;
    for (size_t i = 0; i < CABC_COUNT_OF(TARGETS); i++) {
        assert_between(share_in_noise(TARGETS[i].rate_mbps, TARGETS[i].snr_db - 5, 4), 0.9, 1);
    }
}

static void frames_and_messages_survive_a_strong_tag(void **state)
{
    (void)state;
    for (size_t i = 1; i < CABC_COUNT_OF(TARGETS); i++) {
        for (int level_db = -20; level_db <= -10; level_db += 10) {
            const struct trial_score score = run_trial(
                (struct trial){.draws = 10},
                "source.packets=25 channel.paths=4 wifi.phy_rate=%d channel.tag_level_db=%d",
                TARGETS[i].rate_mbps, level_db);
            assert_between(frame_share(score), 0.9, 1);
            assert_between(message_share(score), 0.95, 1);
            assert_int_equal(score.messages_wrong, 0);
        }
    }
}

static void a_strong_tag_defeats_the_ordinary_receiver_and_not_the_papers(void **state)
{
    (void)state;
    const char *const settings =
        "source.packets=20 channel.paths=4 wifi.phy_rate=54 channel.tag_level_db=-10";
    const struct trial trial = {.draws = 10};
    const struct trial_score direct = run_trial(trial, "%s detector=direct", settings);
    assert_between(frame_share(direct), 0, 0.05);
    assert_int_equal(direct.counts[CABC_COUNT_TAG_BURSTS], 0);
    assert_between(frame_share(run_trial(trial, "%s detector=ml", settings)), 0.9, 1);
}

static void every_rate_guard_and_detector_carries_frames_and_messages(void **state)
{
    (void)state;
    static const char *const rates[] = {"6",    "9",    "12",   "18",   "24",   "36",
                                        "48",   "54",   "mcs0", "mcs1", "mcs2", "mcs3",
                                        "mcs4", "mcs5", "mcs6", "mcs7"};
    static const char *const detectors[] = {"auto",   "ml",      "zf",      "mmse",
                                            "zf-sic", "mrc-sic", "mmse-sic"};
    for (size_t i = 0; i < 3 * CABC_COUNT_OF(rates); i++) {
        const char *rate = rates[i % CABC_COUNT_OF(rates)];
        const bool short_guard = rate[0] == 'm' && i < CABC_COUNT_OF(rates);
        const char *detector = i < 2 * CABC_COUNT_OF(rates) ? "auto" : detectors[i % 7];
        const struct trial_score score = run_trial(
            (struct trial){.draws = 1},
            "source.duration_s=0.01 channel.paths=3 channel.snr_db=35 channel.cfo_hz=-200k "
            "channel.clock_ppm=40 wifi.phy_rate=%s wifi.short_guard=%d detector=%s "
            "channels=%zu seed=%zu",
            rate, short_guard, detector, detector[0] == 'a' ? 1 + i % 4 : 4, i);
        assert_int_equal(score.frames_right, score.frames_sent);
        assert_true(score.messages_sent > 0);
        assert_int_equal(score.messages_right, score.messages_sent);
        assert_int_equal(score.last_frame.short_guard, short_guard);
        assert_near(score.last_frame.cfo_hz, -200e3, 3e3);
    }
}

static void each_frame_of_a_long_aggregate_arrives_despite_clock_drift(void **state)
{
    (void)state;
    const struct trial_score score =
        run_trial((struct trial){.draws = 2},
                  "source.packets=3 wifi.phy_rate=mcs4 wifi.aggregate=16 wifi.length=1500 "
                  "channel.paths=2 channel.clock_ppm=-50");
    assert_int_equal(score.frames_right, 2 * 3 * 16);
    assert_true(score.last_frame.aggregated);
    assert_near(score.last_frame.clock_ppm, -50, 3);
    assert_int_equal(score.messages_right, score.messages_sent);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nine_frames_in_ten_arrive_at_the_target_snr),
        cmocka_unit_test(four_antennas_gain_5_db_more),
        cmocka_unit_test(frames_and_messages_survive_a_strong_tag),
        cmocka_unit_test(a_strong_tag_defeats_the_ordinary_receiver_and_not_the_papers),
        cmocka_unit_test(every_rate_guard_and_detector_carries_frames_and_messages),
        cmocka_unit_test(each_frame_of_a_long_aggregate_arrives_despite_clock_drift),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
