/* cabc on Debian's own HackRF, RTL-SDR and bladeRF modules, each loaded alone, over a mock of its
 * USB library. mocks/mock.h explains the variables. */
#include "support/program.h"

#include "base/numeric.h"

#include <stdio.h>
#include <string.h>

struct radio {
    const char *name;
    const char *tuning;
    const char *signal; /* for synth, and for reading its file */
    double rate_hz;
    long transfer;  /* samples */
    long transfers; /* that its air file fills */
};

static const struct radio HACKRF = {"hackrf", "--channel 6", "", 20e6, 131072, 12};
static const struct radio RTLSDR = {"rtlsdr", "", "--waveform carrier --rate 2M", 2e6, 131072, 12};
static const struct radio BLADERF = {"bladerf", "--channel 6", "", 20e6, 4096, 64};
static const struct radio *const radios[] = {&HACKRF, &RTLSDR, &BLADERF};

/* For the mock in the folder $m. It has the library's name, so the real one is never loaded; but
 * the loader would pass over a mock that is missing. */
#define OVER_MOCK                                                                                  \
    "test -f $m/mock.so && SOAPY_SDR_PLUGIN_PATH=$m/module LD_PRELOAD=$m/mock.so MOCK_LOG=log "    \
    "ASAN_OPTIONS=verify_asan_link_order=0 "

static const struct run *run_on(const struct radio *radio, const char *mock, const char *command)
{
    return run_shell("m=$(dirname \"$(command -v cabc)\")/mocks/%s; rm -f log; " OVER_MOCK
                     "%s cabc %s",
                     radio->name, mock, command);
}

/* The ring holds the whole run with room to spare, as a mock is faster than real time. */
static const struct run *listen_to(const struct radio *radio, const char *mock, long transfers,
                                   const char *flags)
{
    const double duration_s = (double)(transfers * radio->transfer) / radio->rate_hz;
    char variables[256];
    char command[512];
    snprintf(variables, sizeof variables, "MOCK_AIR=%s.cs8 %s", radio->name, mock);
    snprintf(command, sizeof command,
             "rx -c $REPO/conf/%s.cfg %s --duration %.9f --json - --set rx.buffer_s=%g "
             "--set rx.priority=false --set radio.stall_s=60 %s",
             radio->name, radio->tuning, duration_s, CABC_MAX(4.5 * duration_s, 1e-3), flags);
    return run_on(radio, variables, command);
}

static const struct run *send_to(const struct radio *radio, const char *mock, const char *flags)
{
    char variables[256];
    char command[512];
    snprintf(variables, sizeof variables, "MOCK_AIR=sent.%s %s", radio == &HACKRF ? "cs8" : "cs16",
             mock);
    snprintf(command, sizeof command,
             "tx -c $REPO/conf/%s.cfg --channel 6 --set radio.stall_s=60 %s", radio->name, flags);
    return run_on(radio, variables, command);
}

static void assert_succeeded(const struct run *run)
{
    if (run->exit_code != 0 || strstr(run->err, "driver:") != NULL) {
        fail_msg("exit code %d:\n%s", run->exit_code, run->err);
    }
}

static const json_t *from_file[CABC_COUNT_OF(radios)];

static int make_air(void **state)
{
    (void)state;
    for (size_t i = 0; i < CABC_COUNT_OF(radios); i++) {
        const struct radio *radio = radios[i];
        const struct run *run = run_ok(
            "cabc synth -o %s.cs8 %s --airtime 0.5 --duration %g && truncate -s %ld %s.cs8 && "
            "cabc rx %s.cs8 %s --json -",
            radio->name, radio->signal,
            (double)(radio->transfers * radio->transfer) / radio->rate_hz,
            2 * radio->transfers * radio->transfer, radio->name, radio->name, radio->signal);
        from_file[i] = json_lines(run->out, NULL);
    }
    return 0;
}

/* The events of one type, as their samples and bytes. Those after a gap are moved by its length;
 * `skipped_from` and `skipped` leave out any that touch those samples. */
static json_t *digest(const json_t *events, const char *type, double skipped_from, double skipped)
{
    json_t *list = json_lines("", NULL);
    double lost = 0;
    for (size_t i = 0; i < json_array_size(events); i++) {
        const json_t *event = json_array_get(events, i);
        if (strcmp(text_at(event, "type"), "gap") == 0) {
            lost += skipped;
        } else if (strcmp(text_at(event, "type"), type) == 0) {
            const double start = number_at(event, "sample") + lost;
            const double end = start + json_number_value(json_object_get(event, "samples"));
            if (skipped == 0 || end <= skipped_from || start >= skipped_from + skipped) {
                json_array_append_new(list, json_pack("[fs]", start, text_at(event, "data")));
            }
        }
    }
    return list;
}

static void assert_same(const json_t *heard, const json_t *expected)
{
    assert_true(json_array_size(expected) > 0);
    assert_int_equal(json_array_size(heard), json_array_size(expected));
    assert_true(json_equal(heard, expected));
}

static void each_module_gives_the_events_of_the_file_evenly_or_in_bursts(void **state)
{
    (void)state;
    static const char *const bursts[] = {"MOCK_BURST=1", "MOCK_BURST=2", "MOCK_BURST=4"};
    for (size_t i = 0; i < CABC_COUNT_OF(radios); i++) {
        const struct radio *radio = radios[i];
        for (size_t b = 0; b < (radio == &BLADERF ? 1 : CABC_COUNT_OF(bursts)); b++) {
            const struct run *run = listen_to(radio, bursts[b], radio->transfers, "");
            assert_succeeded(run);
            const json_t *heard = json_lines(run->out, NULL);
            assert_same(digest(heard, "frame", 0, 0), digest(from_file[i], "frame", 0, 0));
            assert_same(digest(heard, "tag", 0, 0), digest(from_file[i], "tag", 0, 0));
            assert_int_equal(number_at(json_summary(run->out), "gaps"), 0);
            assert_int_equal(number_at(json_summary(run->out), "samples"),
                             radio->transfers * radio->transfer);
        }
    }
}

static const json_t *only_gap(const struct run *run)
{
    assert_succeeded(run);
    const json_t *gaps = json_lines(run->out, "gap");
    assert_int_equal(json_array_size(gaps), 1);
    return json_array_get(gaps, 0);
}

static void a_loss_on_the_usb_side_is_marked_at_its_place_with_its_length(void **state)
{
    (void)state;
    static const struct {
        size_t radio;
        long burst;
        long at;
        long lost;
    } cases[] = {{0, 1, 5, 1}, {0, 2, 4, 3}, {1, 1, 5, 1}, {2, 1, 20, 7}, {2, 1, 21, 1}};
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        const struct radio *radio = radios[cases[i].radio];
        char mock[96];
        snprintf(mock, sizeof mock, "MOCK_BURST=%ld MOCK_DROP_AT=%ld MOCK_DROP=%ld", cases[i].burst,
                 cases[i].at, cases[i].lost);
        const struct run *run = listen_to(radio, mock, radio->transfers, "");
        const double at = (double)(cases[i].at * radio->transfer);
        const double lost = (double)(cases[i].lost * radio->transfer);
        assert_near(number_at(only_gap(run), "sample"), at, 0);
        assert_near(number_at(only_gap(run), "lost"), lost, 0);
        assert_same(digest(json_lines(run->out, NULL), "frame", at, lost),
                    digest(from_file[cases[i].radio], "frame", at, lost));
    }
}

/* The samples before the gap are the file's first, and none of the file's follow it. */
static void a_host_that_is_away_for_too_long_gets_a_gap_and_nothing_twice(void **state)
{
    (void)state;
    for (size_t i = 0; i < 2; i++) {
        const struct radio *radio = radios[i];
        const struct run *run = listen_to(radio, "MOCK_AWAY_AT=3 MOCK_AWAY=40", 6, "");
        /* The RTL-SDR's module drops the newest transfers, and first gives out one more. */
        const double at = (double)((radio == &RTLSDR ? 4 : 3) * radio->transfer);
        assert_near(number_at(only_gap(run), "sample"), at, 0);
        assert_true(json_is_null(json_object_get(only_gap(run), "lost")));
        assert_same(digest(json_lines(run->out, NULL), "frame", at, 1e9),
                    digest(from_file[i], "frame", at, 1e9));
    }
}

/* The backlog wraps around the HackRF's ring of 32. */
static void a_host_that_is_away_for_less_than_the_ring_loses_nothing(void **state)
{
    (void)state;
    run_ok("mv hackrf.cs8 kept.cs8 && cat kept.cs8{,,} >hackrf.cs8");
    assert_succeeded(listen_to(&HACKRF, "MOCK_AWAY_AT=4 MOCK_AWAY=31", 36, "--record away"));
    run_ok("cmp hackrf.cs8 away.sigmf-data && mv kept.cs8 hackrf.cs8");
}

/* What cabc says is in force must be what the hardware has. */
static void assert_in_force(const struct run *run, const char *gains)
{
    assert_succeeded(run);
    char shown[64];
    snprintf(shown, sizeof shown, "gain %s;", gains);
    assert_contains(run->err, shown);
    assert_string_equal(strrchr(run_ok("cat log")->out, ' ') + 1, gains);
    if (run->out[0] != '\0') {
        assert_string_equal(text_at(json_object_get(json_summary(run->out), "run"), "gains"),
                            gains);
    }
}

static void each_ready_configuration_reaches_the_hardware_with_agc_off(void **state)
{
    (void)state;
    static const char *const expected[][2] = {
        {"HackRF One listens",
         "2437000000 Hz, 20000000 S/s, filter 20000000 Hz, LNA=24,AMP=0,VGA=20"},
        {"RTL-SDR R820T listens", "915000000 Hz, 2000000 S/s, manual, TUNER=28"},
        {"bladerf2 listens", "2437000000 Hz, 20000000 S/s, filter 20000000 Hz, manual, full=41"},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(radios); i++) {
        assert_contains(listen_to(radios[i], "", 1, "")->err, expected[i][0]);
        assert_string_equal(run_ok("cat log")->out, expected[i][1]);
    }
    const struct run *run = listen_to(&BLADERF, "", BLADERF.transfers, "--channels 2");
    assert_string_equal(run_ok("cat log")->out, expected[2][1]);
    assert_int_equal(number_at(json_summary(run->out), "frames"),
                     json_array_size(digest(from_file[2], "frame", 0, 0)));
}

static void the_gains_shown_are_those_in_force_and_the_amplifier_needs_its_name(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"--gain VGA=30", "LNA=24,AMP=0,VGA=30"}, {"--gain AMP=14", "LNA=24,AMP=14,VGA=20"},
        {"--gain 21", "LNA=8,AMP=0,VGA=12"},      {"--gain 60", "LNA=32,AMP=0,VGA=28"},
        {"--gain 102", "LNA=40,AMP=0,VGA=62"},    {"--set radio.gains=", "LNA=16,AMP=0,VGA=16"},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        assert_in_force(listen_to(&HACKRF, "", 1, cases[i][0]), cases[i][1]);
    }
    assert_in_force(listen_to(&RTLSDR, "", 1, "--gain 30"), "TUNER=32.8");
    assert_in_force(listen_to(&RTLSDR, "", 1, "--gain TUNER=43.9"), "TUNER=43.4");
    assert_in_force(listen_to(&BLADERF, "", 1, "--gain full=20"), "full=20");
    assert_in_force(run_on(&RTLSDR, "",
                           "rx --device driver=rtlsdr --waveform carrier --freq 915M "
                           "--duration 0.01 --set radio.stall_s=60 --json -"),
                    "TUNER=25.4");
}

static void settings_beyond_the_hardware_are_refused(void **state)
{
    (void)state;
    assert_refused(listen_to(&HACKRF, "", 1, "--gain LNA=20"), 2, "steps of 8");
    assert_refused(listen_to(&HACKRF, "", 1, "--gain AMP=1"), 2, "steps of 14");
    assert_refused(listen_to(&HACKRF, "", 1, "--gain 110"), 2, "without AMP, takes 0 to 102 dB");
    assert_refused(listen_to(&HACKRF, "", 1, "--rate 40M"), 2, "to 20MS/s, not 40MS/s");
    assert_refused(run_on(&HACKRF, "", "rx --device driver=hackrf --freq 24.37G"), 2,
                   "to 7.25GHz, not 24.37GHz");
    assert_refused(listen_to(&RTLSDR, "", 1, "--channel 6"), 2, "GHz, not 2.437GHz");
    assert_refused(run_on(&RTLSDR, "", "rx --device driver=rtlsdr --freq 915M"), 2,
                   "to 3.2MS/s, not 20MS/s");
    assert_refused(run_on(&RTLSDR, "", "tx -c $REPO/conf/rtlsdr.cfg"), 2, "0 transmit channel");
    assert_contains(run_on(&HACKRF, "", "devices --device driver=hackrf")->out,
                    "LNA 0 to 40 dB in steps of 8");
}

static void assert_sent_whole(const struct radio *radio, const char *flags, const char *rx_flags,
                              int frames)
{
    const struct run *run = send_to(radio, "", flags);
    assert_succeeded(run);
    assert_contains(run->err, radio == &HACKRF ? " 0 samples clamped, 0 underflows"
                                               : " 0 samples clamped, underflows not reported");
    const json_t *summary = json_summary(
        run_ok("cabc rx sent.%s --json - %s", radio == &HACKRF ? "cs8" : "cs16", rx_flags)->out);
    assert_int_equal(number_at(summary, "frames"), frames);
    assert_int_equal(number_at(summary, "frames_bad"), 0);
}

static void what_tx_hands_over_decodes_whole_with_no_underflow(void **state)
{
    (void)state;
    assert_sent_whole(&HACKRF, "--packets 30", "", 30);
    assert_string_equal(run_ok("cat log")->out,
                        "2437000000 Hz, 20000000 S/s, filter 20000000 Hz, VGA=0,AMP=0");
    assert_sent_whole(&HACKRF, "--waveform carrier --rate 2M --packets 1", "--waveform carrier", 1);
    assert_sent_whole(&BLADERF, "--packets 30", "", 30);
    assert_contains(run_ok("cat log")->out, "dsa=-89");
    assert_in_force(send_to(&HACKRF, "", "--packets 1 --gain 40"), "VGA=40,AMP=0");
}

/* The virtual radio's air is the reference; the bladeRF's has twelve bits. */
static void a_bladerf_gets_each_of_two_streams_on_its_own_channel(void **state)
{
    (void)state;
    assert_succeeded(send_to(&BLADERF, "", "--phy-rate mcs9 --packets 2"));
    run_ok(
        "cabc tx --device driver=cabcsim,air=ideal.cf32 --channel 6 --phy-rate mcs9 --packets 2");
    size_t sizes[2];
    int16_t *sent = read_whole_file(scratch_path("sent.cs16"), &sizes[0]);
    float *ideal = read_whole_file(scratch_path("ideal.cf32"), &sizes[1]);
    require(2 * sizes[0] >= sizes[1]); /* it pads to longer buffers */
    double energy = 0;
    for (size_t i = 0; i < sizes[1] / sizeof *ideal; i++) {
        assert_near(sent[i] / 32768.0, ideal[i], 1.1 / 2048);
        energy += ideal[i] * ideal[i];
    }
    assert_true(energy > 100);
    free(sent);
    free(ideal);
}

static void a_real_underflow_of_a_hackrf_is_counted(void **state)
{
    (void)state;
    assert_contains(
        send_to(&HACKRF, "MOCK_AWAY_AT=1 MOCK_AWAY=17", "--packets 4 --set source.gap_us=40000")
            ->err,
        " 1 underflows");
}

static void a_peak_does_not_wrap_in_the_twelve_bits_of_a_bladerf(void **state)
{
    (void)state;
    write_peak_file("peak.cf32");
    assert_contains(send_to(&BLADERF, "", "--source peak.cf32")->err, " 1 samples clamped");
    assert_string_equal(run_ok("od -An -v -td2 -w2 sent.cs16 | sort -n | tail -1 | tr -d ' '")->out,
                        "32752\n");
}

/* Which of the three it is comes from the host's own files; test_usb.c covers that. */
static void a_radio_that_cannot_be_opened_is_named_with_a_remedy(void **state)
{
    (void)state;
    static const char *const states[] = {"MOCK_STATE=absent", "MOCK_STATE=busy",
                                         "MOCK_STATE=forbidden"};
    for (size_t i = 0; i < CABC_COUNT_OF(radios) * CABC_COUNT_OF(states); i++) {
        const struct run *run = listen_to(radios[i / 3], states[i % 3], 1, "");
        assert_int_equal(run->exit_code, 1);
        assert_contains(run->err, radios[i / 3]->name);
        assert_true(strstr(run->err, "plugged in") != NULL || strstr(run->err, "plugdev") != NULL);
    }
}

static void an_unplugged_radio_says_so_and_what_came_before_is_kept(void **state)
{
    (void)state;
    for (size_t i = 0; i < CABC_COUNT_OF(radios); i++) {
        const struct radio *radio = radios[i];
        const struct run *run = listen_to(radio, "MOCK_UNPLUG_AT=4", 8, "--set radio.stall_s=0.2");
        assert_int_equal(run->exit_code, 1);
        assert_contains(run->err, "unplugged? Reconnect it");
        assert_int_equal(number_at(json_summary(run->out), "samples"), 4 * radio->transfer);
        if (radio != &RTLSDR) {
            run = send_to(radio, "MOCK_UNPLUG_AT=1", "--packets 9 --set radio.stall_s=0.2");
            assert_int_equal(run->exit_code, 1);
            assert_contains(run->err, "unplugged? Reconnect it");
        }
    }
}

/* Debian's modules are installed beside ours, and would reach for USB if they were loaded bare. */
static void a_module_is_loaded_only_alone_and_over_its_mock(void **state)
{
    (void)state;
    assert_null(strstr(run_ok("LD_DEBUG=files cabc devices")->err, "Support.so"));
    for (size_t i = 0; i < CABC_COUNT_OF(radios); i++) {
        assert_succeeded(run_on(radios[i], "LD_DEBUG=files", "devices 2>loaded"));
        assert_string_equal(run_ok("grep -c 'calling init: .*Support.so' loaded")->out, "1\n");
        assert_null(strstr(run_ok("cat loaded")->out, "libusb"));
    }
}

static void the_virtual_radio_loads_no_other_module(void **state)
{
    (void)state;
    static const char *const commands[] = {
        "rx -c $REPO/conf/demo.cfg --duration 0.001",
        "rx -c $REPO/conf/hackrf.cfg --device driver=cabcsim --duration 0.001",
        "tx -c $REPO/conf/hackrf.cfg --device driver=cabcsim --channel 6 --packets 1",
        "devices --device driver=cabcsim",
    };
    for (size_t i = 0; i < CABC_COUNT_OF(commands); i++) {
        const struct run *run = run_on(&HACKRF, "LD_DEBUG=files", commands[i]);
        assert_int_equal(run->exit_code, 0);
        assert_contains(run->err, "libcabcsim.so");
        assert_null(strstr(run->err, "Support.so"));
    }
    /* Nor does a program that has lost it. */
    const struct run *run = run_shell(
        "mkdir -p bare && cp \"$(command -v cabc)\" bare/ && m=$(dirname \"$(command -v cabc)\")/"
        "mocks/hackrf && " OVER_MOCK "LD_DEBUG=files bare/cabc devices --device driver=cabcsim");
    assert_contains(run->err, "libcabcsim.so, is not with this program");
    assert_null(strstr(run->err, "Support.so"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_module_gives_the_events_of_the_file_evenly_or_in_bursts),
        cmocka_unit_test(a_loss_on_the_usb_side_is_marked_at_its_place_with_its_length),
        cmocka_unit_test(a_host_that_is_away_for_too_long_gets_a_gap_and_nothing_twice),
        cmocka_unit_test(a_host_that_is_away_for_less_than_the_ring_loses_nothing),
        cmocka_unit_test(each_ready_configuration_reaches_the_hardware_with_agc_off),
        cmocka_unit_test(the_gains_shown_are_those_in_force_and_the_amplifier_needs_its_name),
        cmocka_unit_test(settings_beyond_the_hardware_are_refused),
        cmocka_unit_test(what_tx_hands_over_decodes_whole_with_no_underflow),
        cmocka_unit_test(a_bladerf_gets_each_of_two_streams_on_its_own_channel),
        cmocka_unit_test(a_real_underflow_of_a_hackrf_is_counted),
        cmocka_unit_test(a_peak_does_not_wrap_in_the_twelve_bits_of_a_bladerf),
        cmocka_unit_test(a_radio_that_cannot_be_opened_is_named_with_a_remedy),
        cmocka_unit_test(an_unplugged_radio_says_so_and_what_came_before_is_kept),
        cmocka_unit_test(a_module_is_loaded_only_alone_and_over_its_mock),
        cmocka_unit_test(the_virtual_radio_loads_no_other_module),
    };
    return cmocka_run_group_tests(tests, make_air, NULL);
}
