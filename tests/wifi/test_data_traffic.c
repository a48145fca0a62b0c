/* The tag and the frames on what a router sends under load, from the simulation. */
#include "support/testing.h"
#include "support/trial.h"

#include "base/numeric.h"

static const struct trial ROOMS = {.draws = 5};

static void a_weak_tag_is_read_on_every_format_that_is_decoded(void **state)
{
    (void)state;
    static const char *const formats[] = {
        "wifi.phy_rate=mcs4 wifi.ldpc=true",
        "wifi.phy_rate=vht4",
        "wifi.phy_rate=mcs3 wifi.stbc=true",
        "wifi.phy_rate=mcs12 channels=2 wifi.aggregate=4",
        "wifi.phy_rate=he4",
    };
    for (size_t i = 0; i < CABC_COUNT_OF(formats); i++) {
        const struct trial_score score = run_trial(
            ROOMS,
            DESK "channel.tag_level_db=-30 tag.message=hi source.packets=7 wifi.aggregate=2 %s",
            formats[i]);
        assert_between(frame_share(score), 0.9, 1);
        assert_between(message_share(score), 0.95, 1);
        assert_int_equal(score.messages_wrong, 0);
    }
}

static void one_antenna_reads_the_tag_on_the_pilots_of_what_it_skips(void **state)
{
    (void)state;
    static const struct {
        const char *settings;
        enum cabc_counter counter;
        int level_db;
    } cases[] = {
        {"wifi.phy_rate=mcs15 wifi.aggregate=8", CABC_COUNT_SKIPPED_MULTI_STREAM, -27},
        {"wifi.phy_rate=mcs7 wifi.streams=4 wifi.aggregate=16", CABC_COUNT_SKIPPED_MULTI_STREAM,
         -22},
        {"wifi.phy_rate=vht7 wifi.streams=2 wifi.aggregate=8", CABC_COUNT_SKIPPED_VHT, -27},
        {"wifi.phy_rate=vht7 wifi.streams=4 wifi.aggregate=16 tag.message=hello",
         CABC_COUNT_SKIPPED_VHT, -22},
        {"wifi.phy_rate=mcs15 wifi.aggregate=8 channel.iq_phase_deg=8",
         CABC_COUNT_SKIPPED_MULTI_STREAM, -25},
        {"wifi.phy_rate=mcs15 wifi.aggregate=16 wifi.wide_mhz=40 wifi.wide_part=1",
         CABC_COUNT_SKIPPED_40_MHZ, -22},
        {"wifi.phy_rate=vht7 wifi.streams=2 wifi.aggregate=32 wifi.wide_mhz=80 wifi.wide_part=3",
         CABC_COUNT_SKIPPED_VHT, -20},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        const struct trial_score score = run_trial(
            ROOMS, TRIMMED_DESK "tag.message=hi source.packets=8 channel.tag_level_db=%d %s",
            cases[i].level_db, cases[i].settings);
        assert_int_equal(score.counts[cases[i].counter], 8 * ROOMS.draws);
        assert_between(message_share(score), 0.9, 1);
        assert_int_equal(score.messages_wrong, 0);
        assert_near(score.last_message.level_db, cases[i].level_db, 7);
    }
}

/* Sixteen symbols show too little of the tag's path, so it must be carried from packet to packet.
 */
static void likewise_on_short_packets_of_two_streams(void **state)
{
    (void)state;
    const struct trial_score score =
        run_trial(ROOMS, TRIMMED_DESK
                  "wifi.phy_rate=mcs15 tag.message=hi source.packets=130 channel.tag_level_db=-29");
    assert_between(message_share(score), 0.8, 1);
}

static void the_pilots_stand_in_for_two_streams_that_drown_in_noise(void **state)
{
    (void)state;
    const struct trial_score score =
        run_trial(ROOMS, TRIMMED_DESK
                  "wifi.phy_rate=mcs15 wifi.ldpc=true channels=2 wifi.aggregate=8 "
                  "tag.message=hi source.packets=12 channel.snr_db=18 channel.tag_level_db=-22");
    assert_between(frame_share(score), 0, 0.1);
    assert_between(message_share(score), 0.8, 1);
}

/* Separating the streams, even with a second pass, saves three quarters. */
static void joint_detection_saves_two_streams_in_rooms_that_mix_them(void **state)
{
    (void)state;
    const struct trial_score score =
        run_trial((struct trial){.draws = 20}, DESK "wifi.phy_rate=mcs15 wifi.ldpc=true channels=2 "
                                                    "channel.tag_level_db=-33 source.packets=5");
    assert_between(frame_share(score), 0.87, 1);
}

static void midambles_follow_a_channel_that_changes_within_the_packet(void **state)
{
    (void)state;
    const char *const settings = "channel.tag=false channel.paths=3 channel.doppler_hz=150 "
                                 "wifi.phy_rate=he4 wifi.length=11000 source.packets=2";
    assert_between(frame_share(run_trial(ROOMS, "%s", settings)), 0, 0.6);
    assert_between(frame_share(run_trial(ROOMS, "%s wifi.he_midamble=10", settings)), 0.9, 1);
}

static void every_guard_and_training_size_of_802_11ax_bears_echoes(void **state)
{
    (void)state;
    static const unsigned sizes[][2] = {{1, 800}, {2, 800}, {2, 1600}, {4, 800}, {4, 3200}};
    static const char *const mappings[] = {"wifi.he_extension_us=16", "wifi.streams=2 channels=3",
                                           "wifi.beamforming=true wifi.he_midamble=10",
                                           "wifi.stbc=true wifi.he_midamble=10"};
    for (size_t i = 0; i < CABC_COUNT_OF(sizes); i++) {
        /* The header cannot announce STBC with the longest training and the shortest guard. */
        for (size_t j = 0; j < CABC_COUNT_OF(mappings) - (i == 3); j++) {
            const struct trial_score score = run_trial(
                (struct trial){.draws = 2},
                "channel.tag=false channel.paths=6 channel.snr_db=38 channel.cfo_hz=80k "
                "channel.clock_ppm=30 source.packets=2 wifi.length=3000 wifi.phy_rate=he7 "
                "wifi.ldpc=true wifi.he_ltf=%u wifi.he_guard_ns=%u %s",
                sizes[i][0], sizes[i][1], mappings[j]);
            assert_int_equal(score.frames_right, score.frames_sent);
            assert_int_equal(score.last_frame.ltf_size, sizes[i][0]);
            assert_int_equal(score.last_frame.guard_ns, sizes[i][1]);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_weak_tag_is_read_on_every_format_that_is_decoded),
        cmocka_unit_test(one_antenna_reads_the_tag_on_the_pilots_of_what_it_skips),
        cmocka_unit_test(likewise_on_short_packets_of_two_streams),
        cmocka_unit_test(the_pilots_stand_in_for_two_streams_that_drown_in_noise),
        cmocka_unit_test(joint_detection_saves_two_streams_in_rooms_that_mix_them),
        cmocka_unit_test(midambles_follow_a_channel_that_changes_within_the_packet),
        cmocka_unit_test(every_guard_and_training_size_of_802_11ax_bears_echoes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
