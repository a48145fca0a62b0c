/* What real radios and crowded air do to packets: the given examples, and each kind of fault at
 * other severities. */
#include "support/air.h"
#include "support/program.h"
#include "support/trial.h"

#include "base/numeric.h"

#include <stdio.h>
#include <string.h>

enum {
    PACKETS = 8,
    LEAD = 300, /* samples of silence before each packet that belong to it */
    ROOM = 160000,
};

#define CHANNEL "source.packets=8 channel.paths=3 channel.cfo_hz=37k "

static float complex samples[ROOM];
static float complex other[ROOM];
static float complex pairs[2 * ROOM];

struct train {
    size_t count;
    size_t first;  /* where the first packet begins */
    size_t period; /* from one packet to the next */
};

static struct train __attribute__((format(printf, 2, 3)))
simulate_train(float complex *into, const char *format, ...)
{
    char settings[512];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(settings, sizeof settings, format, arguments);
    va_end(arguments);
    const size_t count = simulate(settings, into, ROOM);
    const size_t first = listen_to("", into, count / PACKETS + LEAD, 0).last_frame_sample;
    const size_t last = listen_to("", into, count, 0).last_frame_sample;
    return (struct train){count, first, (last - first + PACKETS / 2) / (PACKETS - 1)};
}

/* Microseconds since the start of the packet, or negative just before it. */
static float packet_time_us(struct train train, size_t sample)
{
    return ((float)((sample + train.period + LEAD - train.first) % train.period) - LEAD) / 20;
}

static void the_given_examples_give_their_frames_and_messages(void **state)
{
    (void)state;
    static const struct {
        const char *input;
        unsigned frames;
        unsigned messages;
    } examples[] = {
        {"ht_two_chains_mcs0.cs16", 20, 4},
        {"ht_two_chains_mcs7.cs16", 20, 1},
        {"agc_3db_in_ltf_tag.cs16", 10, 2},
        {"carrier_settling_tag.cs16", 20, 1},
        {"second_antenna_2khz_off.cs16 --channels 2", 10, 0},
        {"iq_imbalance.cs16", 10, 0},
        {"agc_lock_9us.cs16", 10, 0},
        {"agc_lock_9.6us.cf32", 10, 0},
        {"offset_dc.cs16 --rate 40M --offset 5M", 10, 0},
        {"capture_during_signal.cs16", 20, 0},
        {"reserved_bit.cs16", 8, 0},
        {"second_antenna_loud_noise.cs16 --channels 2", 10, 0},
    };
    shared_path("faults/README.md");
    for (size_t i = 0; i < CABC_COUNT_OF(examples); i++) {
        const json_t *summary =
            json_summary(run_ok("cabc rx $SHARED/faults/%s --json -", examples[i].input)->out);
        assert_int_equal(number_at(summary, "frames"), examples[i].frames);
        assert_true(number_at(summary, "tag_messages") >= examples[i].messages);
    }
}

static struct heard listen_with_late_gain(const char *settings, float gain_db, float lock_us)
{
    const struct train train = simulate_train(samples, CHANNEL "%s seed=%.0f", settings, lock_us);
    const float gain = (float)cabc_from_db(gain_db / 2);
    for (size_t i = 0; i < train.count; i++) {
        if (packet_time_us(train, i) < lock_us) {
            samples[i] = cabc_complex(CABC_CLAMP(gain * crealf(samples[i]), -1, 1),
                                      CABC_CLAMP(gain * cimagf(samples[i]), -1, 1));
        }
    }
    return listen_to("", samples, train.count, 0);
}

static void frames_and_tag_survive_a_gain_step_in_the_long_training(void **state)
{
    (void)state;
    static const float gains_db[] = {-6, -2, 3, 10};
    static const float steps_us[] = {9, 10.4f, 11.2f, 12};
    for (size_t i = 0; i < 16; i++) {
        const struct heard heard =
            listen_with_late_gain(i % 3 == 0 ? "wifi.phy_rate=mcs3 channel.tag_level_db=-20"
                                             : "wifi.phy_rate=24 channel.tag_level_db=-25",
                                  gains_db[i / 4], steps_us[i % 4]);
        assert_int_equal(heard.counts[CABC_COUNT_FRAMES], PACKETS);
        assert_in_range(heard.counts[CABC_COUNT_TAG_BURSTS], PACKETS - 1, PACKETS);
    }
}

static void frames_survive_a_carrier_that_settles_late(void **state)
{
    (void)state;
    static const float offsets_khz[] = {-60, 15, 30, 60};
    static const float settling_us[] = {3, 6, 10};
    for (size_t i = 0; i < 12; i++) {
        const struct train train = simulate_train(
            samples, CHANNEL "wifi.phy_rate=54 channel.snr_db=35 channel.tag_level_db=-25 seed=%zu",
            i);
        const float tau_us = settling_us[i % 3];
        const float most_rad = 2e-3f * CABC_PI_F * offsets_khz[i / 3] * tau_us;
        for (size_t n = 0; n < train.count; n++) {
            samples[n] *=
                cabc_phasor(-most_rad * expf(-fmaxf(packet_time_us(train, n), 0) / tau_us));
        }
        const struct heard heard = listen_to("", samples, train.count, 0);
        assert_int_equal(heard.counts[CABC_COUNT_FRAMES], PACKETS);
        assert_in_range(heard.counts[CABC_COUNT_TAG_BURSTS], PACKETS - 1, PACKETS);
    }
}

static void antennas_on_separate_oscillators_still_decode(void **state)
{
    (void)state;
    static const double apart_hz[] = {300, -2e3, 8e3, 40e3};
    for (size_t i = 0; i < CABC_COUNT_OF(apart_hz); i++) {
        const size_t count =
            simulate(CHANNEL "channels=2 channel.tag=false wifi.phy_rate=36", pairs, ROOM);
        for (size_t n = 0; n < count; n++) {
            pairs[2 * n + 1] *= cabc_phasor((float)(2 * CABC_PI * apart_hz[i] / 20e6 * (double)n));
        }
        const struct heard heard = listen_to("channels=2", pairs, count, 0);
        assert_int_equal(heard.counts[CABC_COUNT_FRAMES], PACKETS);
        assert_int_equal(heard.counts[CABC_COUNT_SECOND_PASSES], 0);
    }
}

/* The SNR that the last frame reports shows whether the image is gone. */
static void an_iq_imbalance_is_learnt_and_taken_out(void **state)
{
    (void)state;
    static const char *const cases[] = {
        "wifi.phy_rate=54 channel.iq_gain_db=3 channel.iq_phase_deg=-15",
        "wifi.phy_rate=54 channel.iq_gain_db=-1 channel.iq_phase_deg=6 channel.cfo_hz=0",
        "wifi.phy_rate=he7 channel.iq_gain_db=2 channel.iq_phase_deg=10",
        "wifi.phy_rate=6 wifi.length=300 channel.iq_gain_db=0.5 channel.iq_phase_deg=3",
    };
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        const struct train train =
            simulate_train(samples, CHANNEL "channel.tag=false channel.snr_db=38 %s", cases[i]);
        const struct heard heard = listen_to("", samples, train.count, 0);
        assert_int_equal(heard.counts[CABC_COUNT_FRAMES], PACKETS);
        assert_between(heard.last_frame.snr_db, 34, 40);
    }
}

static void a_header_with_no_packet_behind_it_gives_no_frame(void **state)
{
    (void)state;
    const struct train train = simulate_train(samples, CHANNEL "channel.tag=false");
    for (size_t i = 0; i < train.count; i++) {
        samples[i] *= packet_time_us(train, i) < 20;
    }
    add_noise(samples, train.count, 1e-3, 1);
    const struct heard heard = listen_to("", samples, train.count, 0);
    assert_int_equal(heard.counts[CABC_COUNT_HEADERS_BAD], PACKETS);
    assert_int_equal(heard.counts[CABC_COUNT_HEADERS], 0);
    assert_int_equal(heard.counts[CABC_COUNT_FRAMES_BAD], 0);
}

static void frames_survive_a_gain_control_that_locks_late(void **state)
{
    (void)state;
    static const float gains_db[] = {-12, 6, 12, 20, 35};
    static const float locks_us[] = {3, 6, 8, 9.3f};
    for (size_t g = 0; g < CABC_COUNT_OF(gains_db); g++) {
        for (size_t l = 0; l < CABC_COUNT_OF(locks_us); l++) {
            const struct heard heard = listen_with_late_gain(
                "channel.tag=false wifi.phy_rate=24 wifi.length=200", gains_db[g], locks_us[l]);
            assert_int_equal(heard.counts[CABC_COUNT_FRAMES], PACKETS);
        }
    }
}

static void a_stronger_packet_captures_the_receiver_wherever_it_starts(void **state)
{
    (void)state;
    static const char *const weaker[] = {"6", "mcs0"};
    for (size_t late = 40; late < 900; late += 50) {
        const char *const common = CHANNEL "channel.tag=false wifi.length=100";
        const struct train under = simulate_train(other, "%s wifi.phy_rate=%s channel.cfo_hz=-50k",
                                                  common, weaker[late / 50 % 2]);
        const struct train train =
            simulate_train(samples, "%s wifi.phy_rate=6 seed=%zu", common, late);
        const float level = late % 3 == 0 ? 0.3f : 0.1f;
        for (size_t i = 0; i < train.count; i++) {
            const size_t at = i / train.period * under.period + i % train.period + late;
            const bool same_packet = i % train.period + late < under.period && at < under.count;
            samples[i] += same_packet ? level * other[at] : 0;
        }
        assert_int_equal(listen_to("", samples, train.count, 0).counts[CABC_COUNT_FRAMES], PACKETS);
    }
}

static void the_radios_dc_inside_an_offset_channel_is_gone_from_the_first_packet(void **state)
{
    (void)state;
    for (int dc_db = -20; dc_db <= 10; dc_db += 10) {
        const size_t count =
            simulate(CHANNEL "channel.tag=false wifi.phy_rate=54 rate_mhz=40", samples, ROOM);
        const float complex dc = (float)(0.1 * cabc_from_db(dc_db / 2.0)) * cabc_phasor(1);
        for (size_t i = 0; i < count; i++) {
            samples[i] = samples[i] * cabc_phasor(2 * CABC_PI_F * (float)(i % 10) / 10) + dc;
        }
        const struct heard heard = listen_to("rate_mhz=40 input.offset_mhz=4", samples, count, 0);
        assert_int_equal(heard.counts[CABC_COUNT_FRAMES], PACKETS);
    }
}

static void an_antenna_with_only_noise_does_no_harm_however_loud(void **state)
{
    (void)state;
    const struct train train =
        simulate_train(samples, CHANNEL "channel.tag=false channel.snr_db=12 wifi.length=200");
    for (int noise_db = -40; noise_db <= 20; noise_db += 15) {
        memset(other, 0, sizeof other);
        add_noise(other, train.count, cabc_from_db(noise_db), 1);
        for (size_t i = 0; i < train.count; i++) {
            pairs[2 * i] = other[i];
            pairs[2 * i + 1] = samples[i];
        }
        const struct heard heard = listen_to("channels=2", pairs, train.count, 0);
        assert_int_equal(heard.counts[CABC_COUNT_FRAMES], PACKETS);
    }
}

static void a_noisier_antenna_counts_for_less(void **state)
{
    (void)state;
    const size_t count = simulate(
        CHANNEL "channels=2 channel.paths=1 channel.tag=false channel.snr_db=19 wifi.phy_rate=54",
        pairs, ROOM);
    memset(other, 0, sizeof other);
    const double signal_power = 0.04; /* the simulation's */
    add_noise(other, count, 0.15 * signal_power, 1);
    for (size_t i = 0; i < count; i++) {
        pairs[2 * i + 1] += other[i];
    }
    assert_int_equal(listen_to("channels=2", pairs, count, 0).counts[CABC_COUNT_FRAMES], PACKETS);
}

static void the_prefixes_show_a_wrong_sample_rate_and_the_place_for_the_window(void **state)
{
    (void)state;
    static const char *const cases[] = {
        "wifi.phy_rate=24 wifi.length=3000 channel.clock_ppm=-400",
        "wifi.phy_rate=24 wifi.length=3000 channel.clock_ppm=900",
        "wifi.phy_rate=mcs7 wifi.short_guard=true source.antennas=2 channel.snr_db=35",
    };
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        const struct trial_score score = run_trial(
            (struct trial){.draws = 5}, CHANNEL "source.packets=2 channel.tag=false %s", cases[i]);
        assert_int_equal(score.frames_right, score.frames_sent);
    }
}

static void retries_that_keep_failing_are_rationed(void **state)
{
    (void)state;
    const struct trial_score score =
        run_trial((struct trial){.draws = 1},
                  "source.packets=500 channel.tag=false wifi.phy_rate=54 channel.snr_db=15");
    assert_between(frame_share(score), 0, 0.05);
    assert_in_range(score.counts[CABC_COUNT_SECOND_PASSES], 100, 400);
    assert_in_range(score.counts[CABC_COUNT_SECOND_PASSES_SHED], 100, 500);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_given_examples_give_their_frames_and_messages),
        cmocka_unit_test(frames_survive_a_gain_control_that_locks_late),
        cmocka_unit_test(frames_and_tag_survive_a_gain_step_in_the_long_training),
        cmocka_unit_test(frames_survive_a_carrier_that_settles_late),
        cmocka_unit_test(antennas_on_separate_oscillators_still_decode),
        cmocka_unit_test(an_iq_imbalance_is_learnt_and_taken_out),
        cmocka_unit_test(a_header_with_no_packet_behind_it_gives_no_frame),
        cmocka_unit_test(a_stronger_packet_captures_the_receiver_wherever_it_starts),
        cmocka_unit_test(the_radios_dc_inside_an_offset_channel_is_gone_from_the_first_packet),
        cmocka_unit_test(an_antenna_with_only_noise_does_no_harm_however_loud),
        cmocka_unit_test(a_noisier_antenna_counts_for_less),
        cmocka_unit_test(the_prefixes_show_a_wrong_sample_rate_and_the_place_for_the_window),
        cmocka_unit_test(retries_that_keep_failing_are_rationed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
