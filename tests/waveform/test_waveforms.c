/* The paper's two waveforms, from the simulation through the receiver. */
#include "base/numeric.h"
#include "support/link.h"
#include "support/program.h"

/* With the carrier off by 3.3 subcarriers, or by 2% of the symbol rate. */
#define OFDM "waveform=ofdm channel.cfo_hz=1031250 channel.clock_ppm=40 "
#define CARRIER "waveform=carrier channel.cfo_hz=10000 channel.clock_ppm=40 "

static const char *const waveforms[] = {OFDM, CARRIER};

/* Every frame but the `lost` ones, and messages, of which the last may be heard before it ends. */
static void expect_delivery(const struct link_score *score, size_t lost)
{
    assert_int_equal(score->frames_right, score->frames_sent - lost);
    assert_true(score->messages_right >= CABC_MAX(score->messages_sent, lost + 1) - lost);
    assert_int_equal(score->messages_wrong, 0);
}

static void every_detector_delivers_frames_and_messages_from_a_late_start(void **state)
{
    (void)state;
    const char *const detectors[] = {"auto", "ml", "zf", "mmse", "mrc-sic", "zf-sic", "mmse-sic"};
    for (size_t i = 0; i < 2 * CABC_COUNT_OF(detectors); i++) {
        const struct link_damage late = {.late_start = 1500 + 997 * i};
        const struct link_score score = run_link(
            &late, "%s source.packets=3 channels=3 channel.tag_level_db=-10 detector=%s seed=%zu",
            waveforms[i % 2], detectors[i / 2], i);
        expect_delivery(&score, 1);
        assert_near(score.last_frame.clock_ppm, 40, 5);
        assert_near(score.last_frame.cfo_hz / (i % 2 == 0 ? 1031250 : 10000), 1, 1e-3);
        assert_near(score.last_message.level_db, -10, 0.5);
        assert_near(score.worst_sample_error, 0, 1.5);
    }
}

static void mrc_reads_a_tag_whose_path_is_in_quadrature(void **state)
{
    (void)state;
    const char *const tag = "channel.tag_level_db=-10 channel.tag_phase_deg=90";
    for (size_t i = 0; i < 2; i++) {
        const struct link_score score =
            run_link(NULL, "%s %s source.packets=2 channels=2 detector=mrc", waveforms[i], tag);
        expect_delivery(&score, 0);
    }
}

static void joint_ml_delivers_on_the_single_carrier(void **state)
{
    (void)state;
    const struct link_score score =
        run_link(NULL, CARRIER "source.packets=2 carrier.k=2 carrier.length=200 detector=joint-ml");
    expect_delivery(&score, 0);
}

static void the_direct_detector_hears_frames_and_no_tag(void **state)
{
    (void)state;
    for (size_t i = 0; i < 2; i++) {
        const struct link_score score =
            run_link(NULL, "%s source.packets=2 detector=direct", waveforms[i]);
        assert_int_equal(score.frames_right, 2);
        assert_int_equal(score.messages_right + score.messages_wrong, 0);
    }
}

static void without_a_tag_there_is_no_message_and_no_chip(void **state)
{
    (void)state;
    const char *const no_tag = "source.packets=4 channel.tag=false channel.phase_noise_rad=0.01";
    for (size_t i = 0; i < 4; i++) {
        const struct link_score score =
            run_link(NULL, "%s %s channel.snr_db=%d", waveforms[i % 2], no_tag, i < 2 ? 2 : 40);
        assert_int_equal(score.frames_heard, 4);
        assert_int_equal(score.messages_wrong, 0);
        assert_near(score.chip_ber, 0.5, 0);
    }
}

static void a_gap_costs_only_the_frame_that_it_hits(void **state)
{
    (void)state;
    for (size_t i = 0; i < 4; i++) {
        const struct link_damage gap = {
            .gap_at = 30000 + 1000 * i, .gap_samples = 777, .gap_marked = i < 2};
        const struct link_score score = run_link(&gap, "%s source.packets=4", waveforms[i % 2]);
        expect_delivery(&score, 1);
    }
}

static void other_settings_and_conditions_deliver_too(void **state)
{
    (void)state;
    const char *const cases[] = {
        OFDM "rate_mhz=1 channel.cfo_hz=51562",
        OFDM "ofdm.size=128 ofdm.prefix=13 ofdm.pilots=5",
        OFDM "ofdm.modulation=64qam channel.cfo_hz=0",
        OFDM "ofdm.modulation=bpsk channel.dc_db=0 channel.clock_ppm=-300",
        OFDM "channel.paths=8 channels=2 channel.tag_level_db=0",
        OFDM "channel.tag_level_db=-40",
        OFDM "channel.snr_db=150 channel.paths=8 channels=4 channel.tag_level_db=-10",
        CARRIER "rate_mhz=0.25 channel.cfo_hz=1250",
        CARRIER "rate_mhz=2.4",
        CARRIER "carrier.k=1 carrier.symbol_rate_mhz=0.25 carrier.length=200",
        CARRIER "carrier.k=16 channels=2 channel.tag_level_db=-3",
        CARRIER "tag.spreading=2 channel.tag_level_db=-40",
        CARRIER "channel.snr_db=150 channels=4 channel.tag_level_db=-10 carrier.k=32",
    };
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        const struct link_score score = run_link(NULL, "source.packets=3 %s", cases[i]);
        expect_delivery(&score, 0);
    }
}

static void the_single_carrier_follows_and_measures_a_sloppy_tag(void **state)
{
    (void)state;
    const struct link_score score = run_link(
        NULL, CARRIER "source.packets=4 channel.tag_late_us=1.1 channel.tag_clock_ppm=-5000");
    expect_delivery(&score, 0);
    assert_near(score.last_message.delay_us, 1.1, 0.5); /* a sample is half a microsecond */
    assert_near(score.last_message.clock_ppm, -5000, 100);
}

static void a_late_tag_half_a_percent_off_is_heard_on_both_waveforms(void **state)
{
    (void)state;
    for (int i = 0; i < 8; i++) {
        const struct link_score score =
            run_link(NULL,
                     "%s source.packets=4 channel.tag_level_db=-22 channel.tag_late_us=0.7 "
                     "channel.tag_clock_ppm=%d seed=%d",
                     i % 2 == 0 ? OFDM : CARRIER, i / 2 % 2 == 0 ? 5000 : -5000, i);
        expect_delivery(&score, 0);
    }
}

static void synth_and_rx_need_only_the_waveform_and_the_rate(void **state)
{
    (void)state;
    const char *const names[] = {"ofdm", "carrier"};
    for (size_t i = 0; i < CABC_COUNT_OF(names); i++) {
        const struct run *run = run_ok("both='--set waveform=%s --rate 1M';"
                                       "cabc synth -o air.cu8 $both --packets 2 --message hi &&"
                                       "cabc rx air.cu8 $both --json -",
                                       names[i]);
        assert_int_equal(number_at(json_summary(run->out), "frames"), 2);
        assert_string_equal(text_at(json_array_get(json_lines(run->out, "frame"), 0), "format"),
                            names[i]);
        assert_string_equal(text_at(json_array_get(json_lines(run->out, "tag"), 0), "data"),
                            "6869");
    }
}

static void the_receiver_follows_the_length_that_the_source_sends(void **state)
{
    (void)state;
    const char *const names[] = {"ofdm", "carrier"};
    const size_t lengths[] = {500, 14, 9000, 100};
    for (size_t i = 0; i < CABC_COUNT_OF(names); i++) {
        run_ok("rm -f air.cs16");
        for (size_t n = 0; n < CABC_COUNT_OF(lengths); n++) {
            run_ok("cabc synth -o part.cs16 --set waveform=%s --packets 2 --length %zu --cfo 9k &&"
                   "cat part.cs16 >>air.cs16",
                   names[i], lengths[n]);
        }
        const struct run *run = run_ok("cabc rx air.cs16 --set waveform=%s --json -", names[i]);
        assert_int_equal(number_at(json_summary(run->out), "frames_bad"), 0);
        const json_t *frames = json_lines(run->out, "frame");
        assert_int_equal(json_array_size(frames), 2 * CABC_COUNT_OF(lengths));
        for (size_t n = 0; n < json_array_size(frames); n++) {
            assert_int_equal(number_at(json_array_get(frames, n), "length"), lengths[n / 2]);
        }
    }
}

static void impossible_settings_are_refused_with_the_remedy(void **state)
{
    (void)state;
    const char *const cases[][2] = {
        {"ofdm --detector joint-ml", "use ml"},
        {"ofdm --detector zf", "two or more antennas"},
        {"ofdm --set ofdm.size=100", "multiple of 16"},
        {"ofdm --set ofdm.prefix=65", "64 or less"},
        {"ofdm --set ofdm.pilots=30", "lower ofdm.pilots"},
        {"ofdm --set ofdm.length=100 --set tag.spreading=2", "ofdm.length to 474"},
        {"carrier --detector joint-ml --set carrier.k=9", "use ml"},
    };
    run_ok("head -c 800 /dev/zero >quiet.cf32");
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        assert_refused(run_shell("cabc rx quiet.cf32 --set waveform=%s", cases[i][0]), 2,
                       cases[i][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_detector_delivers_frames_and_messages_from_a_late_start),
        cmocka_unit_test(mrc_reads_a_tag_whose_path_is_in_quadrature),
        cmocka_unit_test(joint_ml_delivers_on_the_single_carrier),
        cmocka_unit_test(the_direct_detector_hears_frames_and_no_tag),
        cmocka_unit_test(without_a_tag_there_is_no_message_and_no_chip),
        cmocka_unit_test(a_gap_costs_only_the_frame_that_it_hits),
        cmocka_unit_test(other_settings_and_conditions_deliver_too),
        cmocka_unit_test(the_single_carrier_follows_and_measures_a_sloppy_tag),
        cmocka_unit_test(a_late_tag_half_a_percent_off_is_heard_on_both_waveforms),
        cmocka_unit_test(synth_and_rx_need_only_the_waveform_and_the_rate),
        cmocka_unit_test(the_receiver_follows_the_length_that_the_source_sends),
        cmocka_unit_test(impossible_settings_are_refused_with_the_remedy),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
