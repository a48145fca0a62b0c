/* A tag on 802.11b, on the desk. */
#include "support/air.h"
#include "support/trial.h"

#include "base/numeric.h"
#include "receiver/receiver.h"

#define BEACONS DESK "wifi.phy_rate=1 wifi.length=280 "

static void a_tag_is_read_at_every_rate(void **state)
{
    (void)state;
    static const char *const rates[] = {"1 wifi.length=120", "2 wifi.length=240",
                                        "5.5 wifi.length=600", "11 wifi.length=1200"};
    for (size_t i = 0; i < CABC_COUNT_OF(rates); i++) {
        const struct trial_score score =
            run_trial((struct trial){.draws = 3},
                      DESK "source.packets=8 channel.tag_level_db=-35 wifi.phy_rate=%s", rates[i]);
        assert_between(message_share(score), 0.95, 1);
        assert_int_equal(score.messages_wrong, 0);
    }
}

static void a_strong_tag_is_heard_only_once(void **state)
{
    (void)state;
    const struct trial_score score =
        run_trial((struct trial){.draws = 5},
                  BEACONS "source.packets=4 channel.tag_level_db=-12 channel.tag_clock_ppm=0");
    assert_between(message_share(score), 1, 1);
    assert_int_equal(score.messages_wrong, 0);
}

/* Without cancelling the tag, two in five fail at 11 Mb/s; without a slower carrier loop, as many
 * at 2 Mb/s. */
static void frames_survive_a_strong_tag(void **state)
{
    (void)state;
    static const char *const cases[] = {"11 wifi.length=1000 channel.tag_level_db=-6",
                                        "2 wifi.length=150 channel.tag_level_db=-3"};
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        const struct trial_score score = run_trial(
            (struct trial){.draws = 12}, DESK "source.packets=2 wifi.phy_rate=%s", cases[i]);
        assert_between(frame_share(score), 0.85, 1);
    }
}

static void a_tag_is_read_on_frames_that_fail(void **state)
{
    (void)state;
    const struct trial_score score =
        run_trial((struct trial){.draws = 3},
                  DESK "wifi.phy_rate=11 wifi.length=1500 source.packets=8 channel.snr_db=2 "
                       "channel.tag_level_db=-12");
    assert_int_equal(score.frames_right, 0);
    assert_between(message_share(score), 0.9, 1);
}

static void second_passes_that_fail_are_rationed(void **state)
{
    (void)state;
    const struct trial_score score = run_trial((struct trial){.draws = 1}, DESK
                                               "wifi.phy_rate=11 wifi.length=4000 source.packets=6 "
                                               "channel.snr_db=4 channel.tag_level_db=-8");
    assert_int_equal(score.frames_right, 0);
    assert_in_range(score.counts[CABC_COUNT_SECOND_PASSES], 3, 10);
    assert_true(score.counts[CABC_COUNT_SECOND_PASSES_SHED] > 0);
}

static void ignore(const struct cabc_event *event, void *user)
{
    (void)event;
    (void)user;
}

static uint64_t bursts_heard(const char *settings, bool overloaded)
{
    static float complex samples[40000];
    const size_t count = simulate(settings, samples, CABC_COUNT_OF(samples));
    struct cabc_config *config = configure("");
    struct cabc_receiver *receiver = cabc_receiver_create(config, ignore, NULL, NULL);
    require(receiver != NULL);
    cabc_receiver_set_overloaded(receiver, overloaded);
    cabc_receiver_push(receiver, (const float *)samples, count);
    cabc_receiver_flush(receiver);
    assert_int_equal(cabc_receiver_count(receiver, CABC_COUNT_FRAMES), 4);
    const uint64_t bursts = cabc_receiver_count(receiver, CABC_COUNT_TAG_BURSTS);
    cabc_receiver_destroy(receiver);
    cabc_config_destroy(config);
    return bursts;
}

static void an_overloaded_receiver_leaves_out_only_the_shortest_packets(void **state)
{
    (void)state;
#define FOUR DESK "source.packets=4 wifi.phy_rate=11 "
    assert_int_equal(bursts_heard(FOUR "wifi.length=14", false), 4);
    assert_int_equal(bursts_heard(FOUR "wifi.length=14", true), 0);
    assert_int_equal(bursts_heard(FOUR "wifi.length=60", true), 4);
}

static void the_direct_detector_reads_no_tag(void **state)
{
    (void)state;
    const struct trial_score score =
        run_trial((struct trial){.draws = 1}, BEACONS "source.packets=2 detector=direct");
    assert_int_equal(score.frames_right, 2);
    assert_int_equal(score.counts[CABC_COUNT_TAG_BURSTS], 0);
}

static void an_antenna_with_loud_noise_does_not_hide_the_tag(void **state)
{
    (void)state;
    enum {
        ROOM = 110000
    };
    static float complex one[ROOM];
    static float complex noise[ROOM];
    static float complex both[2 * ROOM];
    const size_t count = simulate(BEACONS "source.packets=2 channel.tag_level_db=-35", one, ROOM);
    add_noise(noise, count, 0.05, 1);
    for (size_t i = 0; i < count; i++) {
        both[2 * i] = noise[i];
        both[2 * i + 1] = one[i];
    }
    assert_int_equal(listen_to("channels=2", both, count, 4096).counts[CABC_COUNT_TAG_MESSAGES], 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tag_is_read_at_every_rate),
        cmocka_unit_test(a_strong_tag_is_heard_only_once),
        cmocka_unit_test(frames_survive_a_strong_tag),
        cmocka_unit_test(a_tag_is_read_on_frames_that_fail),
        cmocka_unit_test(second_passes_that_fail_are_rationed),
        cmocka_unit_test(an_overloaded_receiver_leaves_out_only_the_shortest_packets),
        cmocka_unit_test(the_direct_detector_reads_no_tag),
        cmocka_unit_test(an_antenna_with_loud_noise_does_not_hide_the_tag),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
