/* `cabc rx` against the virtual radios, with each fault that a driver has. The radios run unpaced,
 * so that a busy machine loses nothing. */
#include "support/program.h"

#include "base/numeric.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>

/* 1028 bytes at 12 Mb/s take 14160 samples, and one packet begins every 15160 from sample 400. So
 * 10 ms hold 13 whole packets, and samples 100000 to 104096 lie within the seventh. */
enum {
    PACKETS = 13,
    FAULT_SAMPLE = 100000,
    PACKET_HIT = 6,
    NO_PACKET = -1,
    NUMBER_OFFSET = 24, /* in a frame */
};

static const char *const models[] = {"hackrf", "b210"};

static const struct run *listen_to(const char *model, const char *faults, const char *flags)
{
    return run_shell("cabc rx --device driver=cabcsim,paced=0,model=%s%s --duration 0.01 --json - "
                     "--set radio.stall_s=60 --set rx.buffer_s=0.05 %s",
                     model, faults, flags);
}

/* The driver's complaints count as failures: they stand for what hardware gets wrong silently. */
static void assert_frames(const struct run *run, int packets, int missing)
{
    if (strstr(run->err, "driver:") != NULL) {
        fail_msg("%s", run->err);
    }
    const json_t *frames = json_lines(run->out, "frame");
    size_t index = 0;
    for (int number = 0; number < packets; number++) {
        if (number != missing) {
            const json_t *frame = json_array_get(frames, index++);
            require(frame != NULL);
            char expected[16];
            snprintf(expected, sizeof expected, "%02x000000", number);
            assert_memory_equal(text_at(frame, "data") + 2 * (size_t)NUMBER_OFFSET, expected, 8);
            assert_true(json_is_true(json_object_get(frame, "fcs_ok")));
        }
    }
    assert_int_equal(json_array_size(frames), index);
}

static void assert_whole(const struct run *run)
{
    assert_int_equal(run->exit_code, 0);
    assert_frames(run, PACKETS, NO_PACKET);
    assert_int_equal(number_at(json_summary(run->out), "gaps"), 0);
    assert_true(number_at(json_summary(run->out), "tag_messages") > 0);
}

static const json_t *assert_one_gap(const struct run *run)
{
    assert_int_equal(run->exit_code, 0);
    assert_frames(run, PACKETS, PACKET_HIT);
    const json_t *gaps = json_lines(run->out, "gap");
    assert_int_equal(json_array_size(gaps), 1);
    assert_int_equal(number_at(json_array_get(gaps, 0), "sample"), FAULT_SAMPLE);
    return json_array_get(gaps, 0);
}

static double first_power_dbfs(const struct run *run)
{
    assert_whole(run);
    return number_at(json_array_get(json_lines(run->out, "frame"), 0), "power_dbfs");
}

static void every_model_is_driven_without_complaint_whatever_its_transfers(void **state)
{
    (void)state;
    static const char *const all[] = {"ideal", "hackrf", "bladerf", "b210", "n210"};
    for (size_t i = 0; i < CABC_COUNT_OF(all); i++) {
        const struct run *run = listen_to(all[i], "", "");
        assert_whole(run);
        assert_same_results(listen_to(all[i], ",short_transfers=1", "")->out, run->out);
    }
}

static void a_usrp_gap_is_measured_by_its_timestamps(void **state)
{
    (void)state;
    static const char *const faults[] = {",lost=4000,overflow_at=1e5", ",lost=4000,corrupt_at=1e5"};
    for (size_t i = 0; i < CABC_COUNT_OF(faults); i++) {
        const struct run *run = listen_to("b210", faults[i], i == 0 ? "--channels 2" : "");
        assert_int_equal(number_at(assert_one_gap(run), "lost"), 4000);
        assert_int_equal(number_at(json_summary(run->out), "samples_lost"), 4000);
    }
}

static void a_hackrf_gap_is_marked_as_of_unknown_length(void **state)
{
    (void)state;
    const struct run *run = listen_to("hackrf", ",overflow_at=1e5", "");
    assert_true(json_is_null(json_object_get(assert_one_gap(run), "lost")));
    assert_int_equal(number_at(json_summary(run->out), "gaps_unmeasured"), 1);
}

static void a_stalled_stream_is_restarted(void **state)
{
    (void)state;
    assert_one_gap(listen_to("hackrf", ",stall_at=1e5,stalls=2", "--set radio.stall_s=0.01"));
}

/* Its clock runs on through the stall, for a time that the machine decides. */
static void a_restarted_usrp_counts_the_time_lost_and_decodes_again(void **state)
{
    (void)state;
    const struct job job = start_shell(
        "exec cabc rx --device driver=cabcsim,model=b210,num_recv_frames=1e7,stall_at=1e4 "
        "--waveform carrier --set radio.stall_s=0.1 --json stalled.json");
    wait_until("sed -n '/\"gap\"/,$p' stalled.json | grep -c '\"fcs_ok\":true'");
    kill(job.pid, SIGINT);
    finish_job(job);
    const json_t *summary = json_summary(run_ok("cat stalled.json")->out);
    assert_true(number_at(summary, "samples_lost") > 0);
    assert_int_equal(number_at(summary, "gaps_unmeasured"), 0);
}

static void a_lasting_fault_ends_the_run_and_keeps_what_was_decoded(void **state)
{
    (void)state;
    static const char *const faults[][2] = {{",stall_at=1e5,stalls=3", "has stalled"},
                                            {",unplug_at=1e5", "unplugged"}};
    for (size_t i = 0; i < CABC_COUNT_OF(models) * CABC_COUNT_OF(faults); i++) {
        const struct run *run =
            listen_to(models[i / 2], faults[i % 2][0], "--set radio.stall_s=0.01");
        assert_int_equal(run->exit_code, 1);
        assert_contains(run->err, faults[i % 2][1]);
        assert_frames(run, PACKET_HIT, NO_PACKET);
        assert_int_equal(number_at(json_summary(run->out), "samples"), FAULT_SAMPLE);
    }
}

static void named_gains_and_the_amplifier_reach_the_hardware(void **state)
{
    (void)state;
    const double before = first_power_dbfs(listen_to("hackrf", "", "--gain LNA=16,VGA=20,AMP=0"));
    const double after = first_power_dbfs(listen_to("hackrf", "", "--gain LNA=8,VGA=10,AMP=14"));
    assert_near(after - before, -8 - 10 + 14, 0.3);
}

#define TMUX "tmux -S tmux.socket -f /dev/null "

/* The console's + is the only way to change the gain in mid-run. */
static void the_json_and_the_recording_hold_the_radio_and_each_gain_in_force(void **state)
{
    (void)state;
    run_ok(TMUX
           "new-session -d -x 100 -y 30 'timeout --foreground 120 cabc rx -c hackrf --device "
           "driver=cabcsim "
           "--rate 2M "
           "--waveform carrier --gain VGA=10 --console --json run.json --record run; touch ended'");
    wait_until("grep -q frame run.json");
    run_ok(TMUX "send-keys +");
    wait_until("grep -q VGA=22 run.sigmf-meta");
    run_ok(TMUX "send-keys q");
    wait_until("test -e ended");

    const char *lines = run_ok("cat run.json")->out;
    const json_t *run = json_object_get(json_summary(lines), "run");
    assert_string_equal(text_at(run, "radio"), "virtual HackRF One");
    assert_string_equal(text_at(run, "gains"), "LNA=24,AMP=0,VGA=10");
    assert_near(number_at(run, "gain_db"), 34, 0);
    assert_int_equal(json_array_size(json_lines(lines, "gain")), 1);
    const json_t *change = json_array_get(json_lines(lines, "gain"), 0);
    assert_string_equal(text_at(change, "gains"), "LNA=16,AMP=0,VGA=22");
    assert_near(number_at(change, "gain_db"), 38, 0);

    json_t *meta = json_load_file(scratch_path("run.sigmf-meta"), 0, NULL);
    const json_t *captures = json_object_get(meta, "captures");
    assert_string_equal(text_at(json_object_get(meta, "global"), "core:hw"), "virtual HackRF One");
    const json_t *capture = json_array_get(captures, 0);
    assert_string_equal(text_at(capture, "cabc:gains"), text_at(run, "gains"));
    for (size_t i = 1; strcmp(text_at(capture, "cabc:gains"), text_at(run, "gains")) == 0; i++) {
        capture = json_array_get(captures, i);
        require(capture != NULL);
    }
    assert_string_equal(text_at(capture, "cabc:gains"), text_at(change, "gains"));
    /* A slow machine may lose samples, or fail to record them; but a change of gain is no gap. */
    const double unrecorded = number_at(json_summary(lines), "samples_unrecorded");
    assert_near(number_at(capture, "core:sample_start"), number_at(change, "sample"), unrecorded);
    if (unrecorded + number_at(json_summary(lines), "gaps") == 0) {
        assert_int_equal(number_at(json_summary(run_ok("cabc rx run --json -")->out), "gaps"), 0);
    }
    json_decref(meta);
}

static void a_hackrf_dc_spike_starts_no_packet(void **state)
{
    (void)state;
    const struct run *run = listen_to("hackrf", "", "--set source.gap_us=20000");
    assert_frames(run, 1, NO_PACKET);
    assert_int_equal(number_at(json_summary(run->out), "preambles"), 1);
}

static void a_rate_that_the_radio_changes_is_read_back_and_resampled(void **state)
{
    (void)state;
    const struct run *run = listen_to("n210", "", "--rate 24M");
    assert_contains(run->err, "does not support the requested rate");
    assert_contains(run->err, "25MS/s");
    assert_int_equal(number_at(json_summary(run->out), "frames"), PACKETS);
}

static void a_usrp_takes_its_clock_antenna_and_lo_offset(void **state)
{
    (void)state;
    const struct run *run =
        listen_to("b210", "", "--channel 36 --clock external --antenna TX/RX --lo-offset 11M");
    assert_whole(run);
    assert_contains(run->err, "5.18GHz");
}

static void a_tuning_flag_overrides_the_other_kind_of_tuning_in_a_file(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"freq_mhz = 2412", "--channel 11", "freq_mhz"},
        {"radio.wifi_channel = 1", "--freq 2.462G", "radio.wifi_channel"},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        write_scratch_file("tuned.cfg", cases[i][0], strlen(cases[i][0]));
        const struct run *heard =
            run_ok("cabc rx -c tuned.cfg %s --duration 0.001 --json -", cases[i][1]);
        const json_t *run = json_object_get(json_summary(heard->out), "run");
        assert_near(number_at(run, "freq_hz"), 2462e6, 0);
        assert_null(json_object_get(json_object_get(run, "settings"), cases[i][2]));
        assert_contains(run_ok("cabc tx -c tuned.cfg %s --packets 1", cases[i][1])->err,
                        "2.462GHz");
    }
}

static void each_ready_configuration_is_rehearsed_on_its_own_model(void **state)
{
    (void)state;
    static const char *const radios[][2] = {
        {"hackrf.cfg", "HackRF One listens at 2.437GHz, 20MS/s, gain LNA=24,AMP=0,VGA=20;"},
        {"rtlsdr.cfg --duration 0.03", "RTL-SDR listens at 915MHz, 2MS/s, gain TUNER=28;"},
        {"bladerf.cfg", "bladeRF 2.0 listens at 2.437GHz, 20MS/s, gain full=41;"},
        {"b210.cfg", "B210 listens at 2.437GHz, 20MS/s, gain PGA=40;"},
        {"b210.cfg --channels 2", "B210 listens"},
        {"n210.cfg", "N210 listens at 2.437GHz, 25MS/s, gain PGA0=20;"},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(radios); i++) {
        const struct run *run =
            run_ok("cabc rx --device driver=cabcsim,paced=0 --duration 0.01 --json - --set "
                   "radio.stall_s=60 --set rx.buffer_s=0.05 -c \"$REPO\"/conf/%s",
                   radios[i][0]);
        assert_contains(run->err, radios[i][1]);
        assert_null(strstr(run->err, "driver:"));
        assert_true(number_at(json_summary(run->out), "frames") >= (i == 1 ? 3 : PACKETS));
        assert_int_equal(number_at(json_summary(run->out), "samples_clipped"), 0);
    }
}

/* Unpaced, the radio's clock does not run on through the restart, so the gap has no true length. */
static void a_late_timed_start_is_tried_again(void **state)
{
    (void)state;
    assert_whole(listen_to("b210", ",late_at=0", "--channels 2"));
    const struct run *run = listen_to("b210", ",late_at=1e5", "--channels 2");
    assert_int_equal(run->exit_code, 0);
    assert_int_equal(number_at(json_array_get(json_lines(run->out, "gap"), 0), "sample"),
                     FAULT_SAMPLE);
}

/* The virtual USRPs print as UHD does, unless UHD's own variables forbid it. */
static void uhd_prints_nothing_by_itself(void **state)
{
    (void)state;
    const char *printed = listen_to("b210", ",overflow_at=1e5", "")->err;
    assert_memory_equal(printed, "cabc: virtual B210 listens", 26);
    assert_string_equal(strchr(printed, '\n'), "\n");
}

static void settings_that_a_driver_would_ignore_are_refused(void **state)
{
    (void)state;
    assert_refused(listen_to("hackrf", "", "--gain IF=8"), 2, "it has LNA, AMP, VGA");
    assert_refused(listen_to("hackrf", "", "--gain LNA=20"), 2, "steps of 8");
    assert_refused(listen_to("hackrf", "", "--gain LNA=loud"), 2, "decibels");
    assert_refused(listen_to("b210", "", "--gain 77"), 2, "0 to 76 dB");
    assert_refused(listen_to("b210", "", "--antenna RX1"), 2, "it has RX2, TX/RX");
    assert_refused(listen_to("b210", "", "--clock atomic"), 2, "no clock source");
    assert_refused(listen_to("hackrf", "", "--lo-offset 5M"), 2, "cannot tune aside");
    assert_refused(listen_to("b210", "", "--lo-offset 11M --channels 2"), 2,
                   "needs a master clock");
    assert_refused(listen_to("hackrf", "", "--channels 2"), 2, "1 receive channel");
    assert_refused(listen_to("b210", "", "--channels 3"), 2, "2 receive channel");
    assert_refused(listen_to("b210", "", "--channel 20"), 2, "no Wi-Fi channel 20");
    assert_refused(listen_to("n210", "", "--channel 36"), 2, "to 4.4GHz, not 5.18GHz");
    assert_refused(listen_to("b200", "", ""), 2, "model is ideal, hackrf");
}

static void an_absent_radio_is_named(void **state)
{
    (void)state;
    assert_refused(run_shell("cabc rx --device driver=absent --channel 6"), 1,
                   "no radio matches \"driver=absent\": SoapySDR has no such driver");
    assert_refused(run_shell("cabc devices --device driver=absent"), 1, "no radio matches");
}

/* SoapySDR names a module that it fails to load, so an empty one shows whether it tried. */
static void the_virtual_radio_loads_no_other_module(void **state)
{
    (void)state;
    run_ok("mkdir modules && touch modules/other.so");
    assert_contains(run_ok("SOAPY_SDR_PLUGIN_PATH=modules cabc devices")->err, "other.so");
    assert_null(
        strstr(run_ok("SOAPY_SDR_PLUGIN_PATH=modules cabc rx --duration 0.001")->err, "other.so"));
}

static void devices_lists_the_radios_and_their_ranges(void **state)
{
    (void)state;
    assert_contains(run_ok("cabc devices --device driver=cabcsim")->out, "virtual radio");
    const char *listing = run_ok("cabc devices -c hackrf --device driver=cabcsim")->out;
    assert_contains(listing, "LNA 0 to 40 dB in steps of 8");
    assert_contains(listing, "VGA 0 to 47 dB");
    assert_contains(listing, "to 20MS/s");
    assert_contains(run_ok("cabc devices --device driver=cabcsim,model=b210")->out, "2 channels");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_model_is_driven_without_complaint_whatever_its_transfers),
        cmocka_unit_test(a_usrp_gap_is_measured_by_its_timestamps),
        cmocka_unit_test(a_hackrf_gap_is_marked_as_of_unknown_length),
        cmocka_unit_test(a_stalled_stream_is_restarted),
        cmocka_unit_test(a_restarted_usrp_counts_the_time_lost_and_decodes_again),
        cmocka_unit_test(a_lasting_fault_ends_the_run_and_keeps_what_was_decoded),
        cmocka_unit_test(named_gains_and_the_amplifier_reach_the_hardware),
        cmocka_unit_test(the_json_and_the_recording_hold_the_radio_and_each_gain_in_force),
        cmocka_unit_test(a_hackrf_dc_spike_starts_no_packet),
        cmocka_unit_test(a_rate_that_the_radio_changes_is_read_back_and_resampled),
        cmocka_unit_test(a_usrp_takes_its_clock_antenna_and_lo_offset),
        cmocka_unit_test(a_tuning_flag_overrides_the_other_kind_of_tuning_in_a_file),
        cmocka_unit_test(each_ready_configuration_is_rehearsed_on_its_own_model),
        cmocka_unit_test(a_late_timed_start_is_tried_again),
        cmocka_unit_test(uhd_prints_nothing_by_itself),
        cmocka_unit_test(settings_that_a_driver_would_ignore_are_refused),
        cmocka_unit_test(an_absent_radio_is_named),
        cmocka_unit_test(the_virtual_radio_loads_no_other_module),
        cmocka_unit_test(devices_lists_the_radios_and_their_ranges),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
