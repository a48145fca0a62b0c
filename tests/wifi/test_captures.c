/* Real recordings, against the frames that independent decoders found in them. */
#include "support/program.h"

#include <stdbool.h>
#include <string.h>

static json_t *expected;

static json_t *expected_frames(void)
{
    if (expected == NULL) {
        expected = json_load_file(shared_path("captures/wifi/expected.json"), 0, NULL);
    }
    require(expected != NULL);
    return expected;
}

static bool matches(const json_t *frame, const json_t *wanted)
{
    static const char *const same[] = {"data", "format", "mcs", "rate_mbps"};
    for (size_t i = 0; i < sizeof same / sizeof *same; i++) {
        const json_t *value = json_object_get(wanted, same[i]);
        if (json_is_number(value)
                ? json_number_value(value) != json_number_value(json_object_get(frame, same[i]))
                : value != NULL && !json_equal(value, json_object_get(frame, same[i]))) {
            return false;
        }
    }
    const json_t *sample = json_object_get(wanted, "sample");
    return json_is_true(json_object_get(frame, "fcs_ok")) &&
           (sample == NULL ||
            labs((long)(json_number_value(sample) - number_at(frame, "sample"))) <= 8);
}

/* Returns the number of frames that were expected. */
static size_t assert_has_frames(const char *output, const char *name)
{
    const json_t *frames = json_lines(output, "frame");
    const json_t *wanted = json_object_get(expected_frames(), name);
    size_t next = 0;
    for (size_t i = 0; i < json_array_size(wanted); i++) {
        while (next < json_array_size(frames) &&
               !matches(json_array_get(frames, next), json_array_get(wanted, i))) {
            next++;
        }
        if (next++ >= json_array_size(frames)) {
            fail_msg("%s: frame %zu is missing", name, i);
        }
    }
    return json_array_size(wanted);
}

static void decode_every_capture(const char *environment, const char *flags)
{
    size_t total = 0;
    const char *name = NULL;
    const json_t *frames = NULL;
    json_object_foreach(expected_frames(), name, frames)
    {
        const char *rate = strstr(name, "40M") != NULL ? "40M" : "20M";
        const struct run *run = run_ok("%s cabc rx $SHARED/captures/wifi/%s --rate %s %s --json -",
                                       environment, name, rate, flags);
        total += assert_has_frames(run->out, name);
        assert_int_equal(number_at(json_summary(run->out), "tag_messages"), 0);
    }
    assert_int_equal(total, 263 + 57 + 3 + 1);
}

static void every_expected_frame_decodes_and_no_tag_is_heard(void **state)
{
    (void)state;
    decode_every_capture("", "");
}

static void likewise_with_the_papers_detector_and_the_baseline(void **state)
{
    (void)state;
    decode_every_capture("", "--detector ml");
    decode_every_capture("", "--detector direct");
}

static void likewise_with_the_narrower_instruction_sets(void **state)
{
    (void)state;
    decode_every_capture("CABC_SIMD=portable", "");
    decode_every_capture("CABC_SIMD=avx2", "");
}

static void two_stream_packets_are_counted_and_skipped(void **state)
{
    (void)state;
    expected_frames();
    const struct run *run = run_ok("cabc rx $SHARED/captures/wifi/usrp_air_11n_6.5.cs16 --json -");
    assert_true(number_at(json_summary(run->out), "skipped_multi_stream") > 0);
}

static void the_carrier_offset_is_the_recordings(void **state)
{
    (void)state;
    expected_frames();
    const struct run *run = run_ok("cabc rx $SHARED/captures/wifi/usrp_cable_11a_6.cs16 --json -");
    assert_near(number_at(json_array_get(json_lines(run->out, "frame"), 0), "cfo_hz"), -35e3, 2e3);
}

static void annex_g_gives_its_bytes_and_its_wrong_fcs(void **state)
{
    (void)state;
    uint8_t *psdu = read_whole_file(shared_path("captures/wifi/annex_g.psdu"), NULL);
    char hex[201];
    for (size_t i = 0; i < 100; i++) {
        snprintf(hex + 2 * i, 3, "%02x", psdu[i]);
    }
    free(psdu);
    const struct run *run = run_ok("cabc rx $SHARED/captures/wifi/annex_g.cf32 --json -");
    const json_t *frame = json_array_get(json_lines(run->out, "frame"), 0);
    assert_string_equal(text_at(frame, "data"), hex);
    assert_int_equal(number_at(frame, "rate_mbps"), 36);
    assert_true(json_is_false(json_object_get(frame, "fcs_ok")));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_expected_frame_decodes_and_no_tag_is_heard),
        cmocka_unit_test(likewise_with_the_papers_detector_and_the_baseline),
        cmocka_unit_test(likewise_with_the_narrower_instruction_sets),
        cmocka_unit_test(two_stream_packets_are_counted_and_skipped),
        cmocka_unit_test(the_carrier_offset_is_the_recordings),
        cmocka_unit_test(annex_g_gives_its_bytes_and_its_wrong_fcs),
    };
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    json_decref(expected);
    return failed;
}
