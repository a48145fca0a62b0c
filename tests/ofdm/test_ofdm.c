/* The OFDM receiver against known channels, and on input that is cut up or not OFDM at all.
 * `make ofdm-loss` measures the first more finely. */
#include "base/numeric.h"
#include "support/air.h"
#include "support/known_channels.h"

#define SETTINGS "waveform=ofdm ofdm.length=600 source.packets=12 channel.cfo_hz=-700e3 "
#define ROOM 80000

static void the_receiver_is_within_a_decibel_of_known_channels(void **state)
{
    (void)state;
    /* Near a source BER of 1e-3 and 1e-2, and then a tag BER of 1e-2. */
    const struct paper_link links[] = {
        {-10, 6.4, 2, 1}, {-20, 2.9, 6, 3}, {-20, 1.5, 4, 2}, {-10, -5.3, 4, 2}};
    for (size_t i = 0; i < CABC_COUNT_OF(links); i++) {
        struct paper_link louder = links[i];
        louder.snr_db += 1;
        const struct link_rates known = rates_with_known_channels(&links[i]);
        const struct link_rates own = rates_of_receiver(&louder);
        assert_between(own.source, known.source / 4, known.source);
        assert_between(own.tag, 0, known.tag);
    }
}

static void a_tag_at_0_db_lowers_the_sources_error_rate(void **state)
{
    (void)state;
    const struct paper_link with_tag = {.tag_level_db = 0, .snr_db = 4, .draws = 6, .frames = 1};
    struct paper_link without = with_tag;
    without.tag_level_db = -200;
    assert_true(rates_of_receiver(&with_tag).source < 0.8 * rates_of_receiver(&without).source);
}

static void events_do_not_depend_on_the_block_size(void **state)
{
    (void)state;
    static float complex air[ROOM];
    const size_t count = simulate(SETTINGS "channel.snr_db=11 channel.tag_level_db=-15", air, ROOM);
    const struct heard whole = listen_to(SETTINGS, air, count, count);
    assert_true(whole.counts[CABC_COUNT_FRAMES] > 0 && whole.counts[CABC_COUNT_FRAMES_BAD] > 0);
    assert_true(whole.counts[CABC_COUNT_TAG_MESSAGES] > 0);
    assert_int_equal(listen_to(SETTINGS, air, count, 1).digest, whole.digest);
    assert_int_equal(listen_to(SETTINGS, air, count, 0).digest, whole.digest);
}

static void the_level_does_not_matter_and_a_cut_frame_is_counted(void **state)
{
    (void)state;
    static float complex air[ROOM];
    const size_t count = simulate(SETTINGS, air, ROOM);
    const float gains[] = {1e-6f, 1e13f};
    for (size_t g = 0; g < CABC_COUNT_OF(gains); g++) {
        for (size_t i = 0; i < count; i++) {
            air[i] *= gains[g];
        }
        const struct heard heard = listen_to(SETTINGS, air, count - 2000, 0);
        assert_int_equal(heard.counts[CABC_COUNT_FRAMES], 11);
        assert_int_equal(heard.counts[CABC_COUNT_TRUNCATED], 1);
    }
}

static void noise_a_tone_and_wifi_hold_no_frame(void **state)
{
    (void)state;
    static float complex air[ROOM];
    const char *const others[] = {"source.packets=0 source.duration_s=0.003 channel.tone_db=0",
                                  "source.packets=5"};
    for (size_t i = 0; i < CABC_COUNT_OF(others); i++) {
        const size_t count = simulate(others[i], air, ROOM);
        assert_true(count > ROOM / 2);
        assert_int_equal(listen_to(SETTINGS, air, count, 0).counts[CABC_COUNT_PREAMBLES], 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_receiver_is_within_a_decibel_of_known_channels),
        cmocka_unit_test(a_tag_at_0_db_lowers_the_sources_error_rate),
        cmocka_unit_test(events_do_not_depend_on_the_block_size),
        cmocka_unit_test(the_level_does_not_matter_and_a_cut_frame_is_counted),
        cmocka_unit_test(noise_a_tone_and_wifi_hold_no_frame),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
