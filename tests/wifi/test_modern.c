/* 802.11n, ac and ax from other people's generators, through the whole program. */
#include "support/air.h"
#include "support/program.h"

#include "base/draws.h"
#include "base/numeric.h"

#include <stdio.h>
#include <string.h>

#define MODERN "$SHARED/captures/modern/"

enum {
    PATHS = 3,
    RUNS = 3,
};

static json_t *expected;

static json_t *expected_frames(void)
{
    if (expected == NULL) {
        expected = json_load_file(shared_path("captures/modern/expected.json"), 0, NULL);
    }
    require(expected != NULL);
    return expected;
}

static bool is_set(const json_t *frame, const char *name)
{
    return json_is_true(json_object_get(frame, name));
}

/* A file without a good frame takes long to diagnose, so it is run once. */
static size_t runs_for(const json_t *frames)
{
    return is_set(json_array_get(frames, 0), "fcs_ok") ? RUNS : 1;
}

/* A kind reads like "HT 20 MHz MCS 4, 1 stream, LDPC, STBC". */
static void assert_is_of_kind(const json_t *frame, const char *kind)
{
    const char *format = kind[0] == 'V' ? "vht" : kind[1] == 'E' ? "he" : "ht";
    char *rest = NULL;
    const unsigned long mcs = strtoul(strstr(kind, "MCS") + 3, &rest, 10);
    const unsigned long streams = strtoul(rest + 1, NULL, 10);
    /* Some kinds give HT's MCS for each stream. */
    const bool counts_on = strcmp(format, "ht") == 0 && mcs < 8;
    assert_string_equal(text_at(frame, "format"), format);
    assert_int_equal(number_at(frame, "mcs"), mcs + (counts_on ? 8 * (streams - 1) : 0));
    assert_int_equal(number_at(frame, "streams"), streams);
    assert_int_equal(is_set(frame, "ldpc"), strstr(kind, "LDPC") != NULL);
    assert_int_equal(is_set(frame, "stbc"), strstr(kind, "STBC") != NULL);
    assert_int_equal(is_set(frame, "short_guard"), strstr(kind, "short guard") != NULL);
}

/* The file gives these frames and no others, and no tag is heard. */
static void assert_gives(const char *out, const char *name, const json_t *wanted)
{
    const json_t *frames = json_lines(out, "frame");
    for (size_t i = 0; i < json_array_size(wanted); i++) {
        const json_t *frame = json_array_get(frames, i);
        const json_t *right = json_array_get(wanted, i);
        if (!json_equal(json_object_get(frame, "data"), json_object_get(right, "data"))) {
            fail_msg("%s: frame %zu (%s) is wrong or missing", name, i, text_at(right, "kind"));
        }
        assert_int_equal(is_set(frame, "fcs_ok"), is_set(right, "fcs_ok"));
        assert_near(number_at(frame, "sample"), number_at(right, "sample"), 8);
        assert_is_of_kind(frame, text_at(right, "kind"));
    }
    assert_int_equal(json_array_size(frames), json_array_size(wanted));
    assert_int_equal(number_at(json_summary(out), "tag_messages"), 0);
}

static void every_expected_frame_decodes_on_every_instruction_set(void **state)
{
    (void)state;
    static const char *const environments[RUNS] = {"", "CABC_SIMD=avx2", "CABC_SIMD=portable"};
    const char *name = NULL;
    const json_t *frames = NULL;
    size_t total = 0;
    json_object_foreach(expected_frames(), name, frames)
    {
        const char *second = strchr(name, '+');
        for (size_t i = 0; i < runs_for(frames) && name[0] != 'b'; i++) {
            const struct run *run = run_ok(
                "%s cabc rx " MODERN "%.*s %s%s --json -", environments[i], (int)strcspn(name, "+"),
                name, second != NULL ? MODERN : "", second != NULL ? second + 1 : "");
            assert_gives(run->out, name, frames);
            total += json_array_size(frames);
        }
    }
    assert_true(total >= 127 * RUNS + 2);
}

static float complex draw_phasor(struct cabc_draws *draws)
{
    return cabc_phasor((float)(cabc_draw_bits(draws) % 6283) / 1000);
}

/* Writes mixed.cf32: what so many antennas receive of the two files "a+b", with a carrier offset
 * and noise at -45 dB. The first paths form a unitary matrix, so that the streams stay separable.
 */
static void mix(const char *names, size_t antennas, uint64_t seed)
{
    struct cabc_draws draws = {seed};
    const float complex a = 0.8f * draw_phasor(&draws);
    const float complex b = 0.6f * draw_phasor(&draws);
    const float complex first[2][2] = {{a, b}, {-conjf(b), conjf(a)}};
    float complex *mixed = NULL;
    size_t count = 0;
    for (size_t source = 0; source < 2; source++, names += strcspn(names, "+") + 1) {
        char path[100];
        snprintf(path, sizeof path, "captures/modern/%.*s", (int)strcspn(names, "+"), names);
        float complex *sent = read_capture(path, &count);
        mixed = mixed != NULL ? mixed : calloc(count * antennas, sizeof *mixed);
        require(mixed != NULL);
        for (size_t link = 0; link < antennas * PATHS; link++) {
            const size_t delay = link / antennas;
            const size_t m = link % antennas;
            const float complex gain =
                delay == 0 ? first[m][source] : 0.25f / (float)delay * draw_phasor(&draws);
            for (size_t i = delay; i < count; i++) {
                mixed[i * antennas + m] += gain * sent[i - delay];
            }
        }
        free(sent);
    }
    double power = 0;
    for (size_t i = 0; i < count * antennas; i++) {
        const size_t sample = i / antennas;
        mixed[i] *= (float complex)cexp(0.02 * I * (double)sample);
        power += cabc_power(mixed[i]) / (double)(count * antennas);
    }
    add_noise(mixed, count * antennas, power * cabc_from_db(-45), seed);
    write_scratch_file("mixed.cf32", mixed, count * antennas * sizeof *mixed);
    free(mixed);
}

static void two_antenna_files_decode_through_a_mixing_and_stbc_from_one_mixture(void **state)
{
    (void)state;
    const char *name = NULL;
    const json_t *frames = NULL;
    uint64_t mixings = 0;
    json_object_foreach(expected_frames(), name, frames)
    {
        const size_t antennas = strstr(name, "stbc") != NULL ? 1 : 2;
        for (size_t i = 0; i < runs_for(frames) && strchr(name, '+') != NULL; i++) {
            mix(name, antennas, ++mixings);
            assert_gives(run_ok("cabc rx mixed.cf32 --channels %zu --json -", antennas)->out, name,
                         frames);
        }
    }
    assert_true(mixings >= 4 * RUNS + 2);
}

/* They hold no A-MPDU delimiter, so each PSDU comes whole, as one bad frame. */
static void the_ieee_reference_waveforms_give_their_psdus(void **state)
{
    (void)state;
    uint8_t *psdu = read_whole_file(shared_path("captures/wifi/annex_g.psdu"), NULL);
    char hex[2 * 96 + 1];
    for (size_t i = 0; i < 96; i++) {
        snprintf(hex + 2 * i, 3, "%02x", psdu[i]);
    }
    free(psdu);
    const json_t *frames = json_lines(
        run_ok("cabc rx " MODERN "vht20_tgac_reference_20M.cs16 --json -")->out, "frame");
    assert_int_equal(json_array_size(frames), 18);
    for (size_t i = 0; i < 18; i++) {
        const json_t *frame = json_array_get(frames, i);
        assert_int_equal(number_at(frame, "mcs"), i % 9);
        assert_int_equal(is_set(frame, "short_guard"), i >= 9);
        assert_true(strncmp(text_at(frame, "data"), hex, strlen(hex)) == 0);
    }
}

static void the_tag_is_read_on_wide_packets_which_stay_skipped(void **state)
{
    (void)state;
    static const char *const files[][2] = {{"ht40", "skipped_40_mhz"}, {"vht80", "skipped_vht"}};
    expected_frames();
    for (size_t i = 0; i < CABC_COUNT_OF(files); i++) {
        const char *out =
            run_ok("cabc rx " MODERN "tag_on_%s_2ss_20M.cs16 --json -", files[i][0])->out;
        const json_t *messages = json_lines(out, "tag");
        assert_in_range(json_array_size(messages), 2, 3);
        for (size_t j = 0; j < json_array_size(messages); j++) {
            assert_int_equal(number_at(json_array_get(messages, j), "id"), 5);
            assert_string_equal(text_at(json_array_get(messages, j), "text"), "wide");
            assert_near(number_at(json_array_get(messages, j), "level_db"), -18, 4);
        }
        const json_t *summary = json_summary(out);
        assert_int_equal(number_at(summary, files[i][1]), number_at(summary, "preambles"));
        assert_int_equal(json_array_size(json_lines(out, "frame")), 0);
    }
}

static void what_cannot_be_decoded_is_skipped_by_name(void **state)
{
    (void)state;
    static const struct {
        const char *arguments;
        const char *counter;
        unsigned packets;
    } cases[] = {
        {"vht20_grieee_mu_20M_a.cs16 " MODERN "vht20_grieee_mu_20M_b.cs16", "skipped_vht", 1},
        {"he20_picoscenes_su_2ss_20M_a.cs16", "skipped_he", 1},
        {"he80_ni_su_mcs7_320M.cs16 --rate 320M --offset 10M", "skipped_he", 1},
    };
    expected_frames();
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        const char *out = run_ok("cabc rx " MODERN "%s --json -", cases[i].arguments)->out;
        assert_int_equal(number_at(json_summary(out), cases[i].counter), cases[i].packets);
        assert_int_equal(number_at(json_summary(out), "preambles"), cases[i].packets);
        assert_int_equal(json_array_size(json_lines(out, "frame")), 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_expected_frame_decodes_on_every_instruction_set),
        cmocka_unit_test(two_antenna_files_decode_through_a_mixing_and_stbc_from_one_mixture),
        cmocka_unit_test(the_ieee_reference_waveforms_give_their_psdus),
        cmocka_unit_test(the_tag_is_read_on_wide_packets_which_stay_skipped),
        cmocka_unit_test(what_cannot_be_decoded_is_skipped_by_name),
    };
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    json_decref(expected);
    return failed;
}
