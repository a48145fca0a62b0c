/* `cabc tx` against the virtual radios: what leaves the antenna must decode whole. */
#include "support/program.h"

#include "base/numeric.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>

static const char *const models[] = {"hackrf", "b210"};

static const struct run *send_to(const char *model, const char *faults, const char *flags)
{
    return run_shell("cabc tx --device driver=cabcsim,air=air.cf32,model=%s%s --channel 6 %s",
                     model, faults, flags);
}

static void assert_on_air(const struct run *sent, const char *rx_flags, int frames)
{
    if (sent->exit_code != 0 || strstr(sent->err, "driver:") != NULL) {
        fail_msg("%s", sent->err);
    }
    const json_t *summary = json_summary(run_ok("cabc rx air.cf32 --json - %s", rx_flags)->out);
    assert_int_equal(number_at(summary, "frames"), frames);
    assert_int_equal(number_at(summary, "frames_bad"), 0);
    assert_int_equal(number_at(summary, "tag_bursts"), 0);
}

static void every_packet_leaves_though_writes_are_short(void **state)
{
    (void)state;
    for (size_t i = 0; i < CABC_COUNT_OF(models); i++) {
        const struct run *run = send_to(models[i], ",short_transfers=1", "--packets 10");
        assert_on_air(run, "", 10);
        assert_contains(run->err, "10 frames sent, 0 samples clamped, 0 underflows");
    }
}

static void each_ready_configuration_sends_even_a_single_packet(void **state)
{
    (void)state;
    static const char *const radios[][2] = {
        {"hackrf", ""}, {"bladerf", ""}, {"b210", ""}, {"n210", "--rate 25M"}};
    for (size_t i = 0; i < CABC_COUNT_OF(radios); i++) {
        char flags[80];
        snprintf(flags, sizeof flags, "-c \"$REPO\"/conf/%s.cfg --packets 1", radios[i][0]);
        assert_on_air(send_to(radios[i][0], "", flags), radios[i][1], 1);
    }
}

static void the_other_waveforms_leave_whole(void **state)
{
    (void)state;
    assert_on_air(send_to("hackrf", "", "--waveform ofdm --packets 5"), "--waveform ofdm", 5);
    assert_on_air(send_to("b210", "", "--waveform carrier --packets 5"), "--waveform carrier", 5);
}

static void assert_two_frames(const struct run *run, const char *format, double rate_mbps)
{
    const json_t *frames = json_lines(run->out, "frame");
    assert_int_equal(number_at(json_summary(run->out), "frames"), 2);
    assert_string_equal(text_at(json_array_get(frames, 1), "format"), format);
    assert_near(number_at(json_array_get(frames, 1), "rate_mbps"), rate_mbps, 0.05);
}

static void tx_and_the_virtual_radio_send_every_wifi_format(void **state)
{
    (void)state;
    static const struct {
        const char *flags;
        const char *format;
        double rate_mbps;
        int chains;
    } cases[] = {
        {"1", "dsss", 1, 1},
        {"11 --set wifi.short_preamble=true", "dsss", 11, 1},
        {"mcs3 --set wifi.ldpc=true", "ht", 26, 1},
        {"mcs3 --set wifi.stbc=true", "ht", 26, 2},
        {"mcs9", "ht", 26, 2},
        {"vht4", "vht", 39, 1},
        {"he4 --set wifi.ldpc=true", "he", 51.6, 1},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        char flags[160];
        snprintf(flags, sizeof flags,
                 "--set wifi.length=100 --set source.gap_us=2000 --set wifi.phy_rate=%s",
                 cases[i].flags);
        assert_two_frames(run_ok("cabc rx --device driver=cabcsim,paced=0 --channels 2 "
                                 "--duration 0.0041 --json - %s",
                                 flags),
                          cases[i].format, cases[i].rate_mbps);
        const struct run *sent = send_to("b210", ",short_transfers=1 --packets 2", flags);
        assert_null(strstr(sent->err, "driver:"));
        assert_contains(sent->err,
                        cases[i].chains > 1 ? "transmits on 2 channels" : "transmits at");
        assert_two_frames(run_ok("cabc rx air.cf32 --channels %d --json -", cases[i].chains),
                          cases[i].format, cases[i].rate_mbps);
    }
    assert_on_air(send_to("hackrf", "", "--phy-rate mcs3 --set wifi.stbc=true --packets 2"), "", 2);
    send_to("ideal", "", "--phy-rate mcs3 --set wifi.wide_mhz=40 --packets 2");
    assert_contains(run_ok("cabc rx air.cf32 --skip 0.0049 --duration 0.001 --json -")->out,
                    "\"skipped_40_mhz\":2,");
    assert_refused(send_to("hackrf", "", "--phy-rate mcs9"), 2, "2 spatial streams");
}

static void a_recording_is_sent_as_often_as_asked(void **state)
{
    (void)state;
    run_ok("cabc synth -o source.cs16 --packets 3 --no-tag");
    assert_on_air(send_to("hackrf", "", "--source source.cs16 --passes 2"), "", 6);
    assert_on_air(send_to("hackrf", "", "--data <(seq 100) --length 200"), "", 2);
}

static void an_interrupt_lets_the_last_packet_out(void **state)
{
    (void)state;
    run_ok("rm -f air.cf32");
    const struct job job =
        start_shell("exec cabc tx --device driver=cabcsim,model=hackrf,air=air.cf32 "
                    "--channel 6 --waveform carrier");
    wait_until("test -s air.cf32");
    kill(job.pid, SIGINT);
    const struct run *run = finish_job(job);
    const char *summary = strrchr(run->err, ':');
    require(summary != NULL);
    const int frames = (int)strtol(summary + 1, NULL, 10);
    assert_true(frames > 0);
    assert_on_air(run, "--waveform carrier", frames);
}

static void a_peak_is_clamped_and_does_not_wrap(void **state)
{
    (void)state;
    write_peak_file("peak.cf32");
    assert_contains(send_to("hackrf", "", "--source peak.cf32")->err, " 1 samples clamped");
    size_t size = 0;
    float *air = read_whole_file(scratch_path("air.cf32"), &size);
    float most = 0;
    for (size_t i = 0; i < size / sizeof *air; i++) {
        most = CABC_MAX(most, air[i]);
    }
    free(air);
    assert_near(most, 127.0 / 128, 0);
}

static void an_underflow_is_counted(void **state)
{
    (void)state;
    assert_contains(send_to("b210", ",underflow_at=1e5", "--packets 2")->err, " 1 underflow");
}

static void a_stall_or_unplugging_ends_the_run(void **state)
{
    (void)state;
    const struct run *run = send_to("b210", ",stall_at=1e4", "--set radio.stall_s=0.01");
    assert_int_equal(run->exit_code, 1);
    assert_contains(run->err, "has stalled");
    run = send_to("hackrf", ",unplug_at=1e4", "");
    assert_int_equal(run->exit_code, 1);
    assert_contains(run->err, "unplugged");
}

static void a_full_air_file_is_not_an_unplugged_radio(void **state)
{
    (void)state;
    const struct run *run =
        run_shell("cabc tx --device driver=cabcsim,air=/dev/full --channel 6 --packets 1");
    assert_int_equal(run->exit_code, 1);
    assert_contains(run->err, "/dev/full: cannot write: No space left on device");
    assert_null(strstr(run->err, "unplugged"));
}

static void nothing_is_sent_on_a_default_frequency_or_with_a_wrong_gain(void **state)
{
    (void)state;
    run_ok("rm -f air.cf32");
    assert_refused(run_shell("cabc tx --device driver=cabcsim,air=air.cf32 --packets 1"), 2,
                   "no default frequency");
    assert_refused(send_to("hackrf", "", "--gain VGA=48"), 2, "0 to 47 dB");
    assert_refused(send_to("hackrf", "", "--gain LNA=8"), 2, "no gain \"LNA\"");
    assert_refused(send_to("b210", "", "--antenna RX2"), 2, "it has TX/RX");
    run_ok("test ! -e air.cf32");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_packet_leaves_though_writes_are_short),
        cmocka_unit_test(each_ready_configuration_sends_even_a_single_packet),
        cmocka_unit_test(the_other_waveforms_leave_whole),
        cmocka_unit_test(tx_and_the_virtual_radio_send_every_wifi_format),
        cmocka_unit_test(a_recording_is_sent_as_often_as_asked),
        cmocka_unit_test(an_interrupt_lets_the_last_packet_out),
        cmocka_unit_test(a_peak_is_clamped_and_does_not_wrap),
        cmocka_unit_test(an_underflow_is_counted),
        cmocka_unit_test(a_stall_or_unplugging_ends_the_run),
        cmocka_unit_test(a_full_air_file_is_not_an_unplugged_radio),
        cmocka_unit_test(nothing_is_sent_on_a_default_frequency_or_with_a_wrong_gain),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
