/* That cabc synth makes what it is asked for, measured on its samples and not by the receiver. */
#include "support/program.h"

#include "base/numeric.h"

#include <string.h>

/* One packet of 1500 bytes at 6 Mb/s, after 20 us of silence. */
#define PACKET "cabc synth --packets 1 --length 1500 --phy-rate 6 --seed 3 "
enum {
    START = 400,
    PACKET_SAMPLES = 400 + 501 * 80,
};

static float complex *synthesise(const char *options)
{
    run_ok(PACKET "-o air.cf32 %s", options);
    return read_whole_file(scratch_path("air.cf32"), NULL);
}

static double power_of(const float complex *a, const float complex *less, size_t stride)
{
    double sum = 0;
    for (size_t i = START * stride; i < (START + PACKET_SAMPLES) * stride; i += stride) {
        sum += cabc_power(a[i] - (less != NULL ? less[i] : 0));
    }
    return sum / PACKET_SAMPLES;
}

/* Takes out the best multiple of `direct`, as the output's scale follows the settings. */
static double level_over(const float complex *direct, float complex *other, size_t stride)
{
    double product = 0;
    for (size_t i = START * stride; i < (START + PACKET_SAMPLES) * stride; i += stride) {
        product += crealf(other[i] * conjf(direct[i])) / PACKET_SAMPLES;
    }
    const double scale = product / power_of(direct, NULL, stride);
    for (size_t i = START * stride; i < (START + PACKET_SAMPLES) * stride; i += stride) {
        other[i] /= (float)scale;
    }
    return cabc_to_db(power_of(other, direct, stride) / power_of(direct, NULL, stride));
}

static void snr_and_tag_level_are_as_defined_on_each_antenna(void **state)
{
    (void)state;
    float complex *direct = synthesise("--channels 2 --paths 4 --snr 200 --no-tag");
    float complex *noisy = synthesise("--channels 2 --paths 4 --snr 13 --no-tag");
    float complex *tagged = synthesise("--channels 2 --paths 4 --snr 200 --tag-level -27");
    for (size_t antenna = 0; antenna < 2; antenna++) {
        assert_near(level_over(direct + antenna, noisy + antenna, 2), -13, 0.15);
        assert_near(level_over(direct + antenna, tagged + antenna, 2), -27, 0.15);
    }
    free(direct);
    free(noisy);
    free(tagged);
}

static void the_carrier_offset_turns_the_short_training_field(void **state)
{
    (void)state;
    float complex *air = synthesise("--snr 200 --no-tag --cfo 123k");
    assert_near(cargf(air[START + 50] * conjf(air[START + 34])), 2 * CABC_PI * 123e3 * 16 / 20e6,
                1e-3);
    free(air);
}

static void the_switch_file_shows_the_protocols_timing_and_replays_exactly(void **state)
{
    (void)state;
    size_t size = 0;
    size_t air_size = 0;
    run_ok(PACKET "-o a.cf32 --save-switch tag.i8 && " PACKET "-o b.cf32 --switch tag.i8");
    run_ok("cmp a.cf32 b.cf32");
    int8_t *states = read_whole_file(scratch_path("tag.i8"), &size);
    free(read_whole_file(scratch_path("a.cf32"), &air_size));
    assert_int_equal(size, air_size / sizeof(float complex));
    const size_t first = (size_t)((int8_t *)memchr(states, -1, size) - states);
    assert_in_range(first, START + 3 * 80, START + 3 * 80 + 4);
    for (size_t i = 1; i < START + PACKET_SAMPLES; i++) {
        assert_true(states[i] == states[i - 1] ||
                    (states[i] == -states[i - 1] && (i - first) % 80 == 0));
    }
    assert_int_equal(states[size - 1], 1);
    free(states);
    assert_refused(run_shell("head -c 999 tag.i8 >short.i8; " PACKET "-o c.cf32 --switch short.i8"),
                   1, "short.i8");
}

static void a_seed_fixes_the_output(void **state)
{
    (void)state;
    run_ok("for name in a b; do cabc synth -o $name.cs16 --packets 2 --paths 3 --seed 8; done; "
           "cabc synth -o c.cs16 --packets 2 --paths 3 --seed 9");
    assert_int_equal(run_shell("cmp a.cs16 b.cs16")->exit_code, 0);
    assert_int_equal(run_shell("cmp a.cs16 c.cs16")->exit_code, 1);
}

static void sigmf_is_valid_and_holds_the_settings_the_seed_and_the_truth(void **state)
{
    (void)state;
    run_ok("options='-c desk --packets 8 --channels 2 --rate 25M --seed 7 --output-format cs16'; "
           "cabc synth $options -o a.sigmf-meta && cabc synth $options -o b.sigmf-data && "
           "cabc synth $options -o raw.cs16 --truth sent.json && "
           "cmp a.sigmf-data raw.cs16 && cmp a.sigmf-data b.sigmf-data && test -s b.sigmf-meta");
    json_t *meta =
        json_array_get(json_lines(run_ok("tr -d '\\n' <a.sigmf-meta; echo")->out, NULL), 0);
    const json_t *global = json_object_get(meta, "global");
    const json_t *settings = json_object_get(json_object_get(global, "cabc:run"), "settings");
    assert_near(number_at(global, "cabc:seed"), 7, 0);
    assert_string_equal(text_at(settings, "channel.delay_spread_ns"), "25");

    const char *const rates = "--json - | grep '\"type\":\"rates\"'";
    const char *from_lines =
        run_ok("cabc rx raw.cs16 --channels 2 --rate 25M --truth sent.json %s", rates)->out;
    assert_string_equal(run_ok("cabc rx a.sigmf-meta --truth a.sigmf-meta %s", rates)->out,
                        from_lines);
    run_ok("cabc rx raw.cs16 --channels 2 --rate 25M --record heard >/dev/null");
    assert_refused(run_shell("cabc rx a.sigmf-meta --truth heard.sigmf-meta"), 1, "no truth");
    shared_path("captures/sigmf/sigmf-schema.json");
    run_ok(
        "/usr/bin/python3 -m jsonschema -i a.sigmf-meta $SHARED/captures/sigmf/sigmf-schema.json");
}

static void an_annotation_names_the_number_of_streams(void **state)
{
    (void)state;
    for (int streams = 2; streams <= 4; streams++) {
        run_ok("cabc synth --packets 1 --phy-rate vht3 --set wifi.streams=%d -o s.sigmf-meta && "
               "grep -q '\"core:label\": \"vht3x%d\"' s.sigmf-meta",
               streams, streams);
    }
}

static void a_sources_gain_is_not_applied_on_replay(void **state)
{
    (void)state;
    run_ok(PACKET "-o a.cf32 && cabc synth --source a.cf32 --set input.gain_db=6 -o b.sigmf-meta");
    run_ok("grep -q '\"cabc:settings\": {}' b.sigmf-meta");
}

static void a_recording_that_is_swapped_or_off_centre_replays_with_its_corrections(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"cabc synth --no-tag --packets 6 -o plain.cs8 && dd if=plain.cs8 of=a.cs8 conv=swab",
         "--set input.swap_iq=true"},
        {"cabc synth --no-tag --packets 6 --cfo 1M -o a.cs8", "--set input.offset_mhz=1"},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        run_ok("%s", cases[i][0]);
        run_ok("cabc synth --source a.cs8 %s -o b.sigmf-meta --save-switch tag.i8", cases[i][1]);
        const char *heard = run_ok("cabc rx b.sigmf-meta")->out;
        assert_contains(heard, "summary: 6 frames, 0 bad");
        assert_contains(heard, "\"hello\"");
        assert_contains(
            run_ok("cabc synth --source a.cs8 %s --switch tag.i8 -o c.cs8 --truth -", cases[i][1])
                ->out,
            "\"hello\"");
        run_ok("cabc synth --packets 1 %s -o own.sigmf-meta", cases[i][1]);
        assert_contains(run_ok("cabc rx own.sigmf-meta")->out, "summary: 1 frames, 0 bad");
    }
}

static void a_recording_of_our_own_tells_its_waveform_and_corrections(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"--cfo 1M", "--offset 1M"},
        {"--set wifi.bandwidth_mhz=10", "--set wifi.bandwidth_mhz=10"},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        run_ok("cabc synth --no-tag --packets 6 %s -o a.cs16", cases[i][0]);
        run_ok("cabc rx a.cs16 %s --set tag.spreading=8 --record r%zu", cases[i][1], i);
        run_ok("cabc synth --source r%zu -o b.sigmf-meta", i);
        const char *heard = run_ok("cabc rx b.sigmf-meta")->out;
        assert_contains(heard, "summary: 6 frames, 0 bad");
        assert_contains(heard, "\"hello\"");
        assert_contains(run_ok("cabc sweep --source r%zu --draws 1 --snr 30 | cut -d, -f3", i)->out,
                        "source_per\n0\n");
    }
}

static void numpy_loads_an_npy_as_antennas_by_samples(void **state)
{
    (void)state;
    run_ok("for m in 1 3; do " PACKET "--channels $m -o $m.npy; " PACKET
           "--channels $m -o $m.cf32; done");
    run_ok(
        "/usr/bin/python3 -c \"import numpy as np\n"
        "assert np.array_equal(np.load('1.npy'), np.fromfile('1.cf32', 'c8'))\n"
        "assert np.array_equal(np.load('3.npy'), np.fromfile('3.cf32', 'c8').reshape(-1, 3).T)\"");
}

static void no_file_is_written_under_the_name_of_another_format(void **state)
{
    (void)state;
    static const char *const names[] = {"a.wav", "a.mat", "a.csv", "a.sigmf", "a.npz", "a.cs16.gz"};
    for (size_t i = 0; i < CABC_COUNT_OF(names); i++) {
        assert_refused(run_shell(PACKET "-o %s", names[i]), 2, ".npy");
    }
    assert_refused(run_shell(PACKET "-o a.npy --output-format cs8"), 2, "cf32");
    assert_refused(run_shell(PACKET "-o a.sigmf-data --truth a.sigmf-meta"), 2, "a.sigmf-meta");
    run_ok(PACKET "-o kept.sigmf-meta && cp kept.sigmf-data copy");
    assert_refused(run_shell("cabc synth --source kept.sigmf-data -o kept.sigmf-meta"), 2, "kept");
    run_ok("cmp kept.sigmf-data copy");
}

static void a_pipe_into_rx_needs_no_flags(void **state)
{
    (void)state;
    assert_contains(run_ok("cabc synth -c desk --packets 6 -o - | cabc rx -")->out, "\"hello\"");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(snr_and_tag_level_are_as_defined_on_each_antenna),
        cmocka_unit_test(the_carrier_offset_turns_the_short_training_field),
        cmocka_unit_test(the_switch_file_shows_the_protocols_timing_and_replays_exactly),
        cmocka_unit_test(a_seed_fixes_the_output),
        cmocka_unit_test(sigmf_is_valid_and_holds_the_settings_the_seed_and_the_truth),
        cmocka_unit_test(an_annotation_names_the_number_of_streams),
        cmocka_unit_test(a_sources_gain_is_not_applied_on_replay),
        cmocka_unit_test(a_recording_that_is_swapped_or_off_centre_replays_with_its_corrections),
        cmocka_unit_test(a_recording_of_our_own_tells_its_waveform_and_corrections),
        cmocka_unit_test(numpy_loads_an_npy_as_antennas_by_samples),
        cmocka_unit_test(no_file_is_written_under_the_name_of_another_format),
        cmocka_unit_test(a_pipe_into_rx_needs_no_flags),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
