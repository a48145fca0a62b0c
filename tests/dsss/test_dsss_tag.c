/* A tag on 802.11b, on the desk. */
#include "support/testing.h"
#include "support/trial.h"

#include "base/numeric.h"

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

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tag_is_read_at_every_rate),
        cmocka_unit_test(a_strong_tag_is_heard_only_once),
        cmocka_unit_test(frames_survive_a_strong_tag),
        cmocka_unit_test(a_tag_is_read_on_frames_that_fail),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
