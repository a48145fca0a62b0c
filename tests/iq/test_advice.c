/* Advice is true or absent: the cause is named, and the flag that it offers works. */
#include "support/air.h"
#include "support/recording.h"

#include "base/numeric.h"
#include "dsp/fft.h"
#include "iq/diagnose/advice.h"

#include <string.h>

static const char *advice_of(const struct run *run)
{
    const char *advice = json_string_value(json_object_get(json_summary(run->out), "advice"));
    return advice != NULL ? advice : "";
}

static const char *advice_on(const char *arguments)
{
    return advice_of(run_ok("cabc rx %s --json -", arguments));
}

static double frames_of(const struct run *run)
{
    return number_at(json_summary(run->out), "frames");
}

/* Runs again with the flag that ends the advice. */
static const struct run *follow_advice(const char *arguments, const char *flag)
{
    const char *advice = advice_on(arguments);
    assert_contains(advice, flag);
    return run_ok("cabc rx %s %s --json -", arguments, strstr(advice, flag));
}

static void a_header_or_a_cut_of_any_length_gets_its_flag(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        /* type, what makes the file, the remedy */
        {"ci16", "tail -c +3 a.raw", "--skip-bytes 2"},
        {"ci16", "tail -c +3 a.raw | head -c -2", "--skip-bytes 2"},
        {"ci8", "tail -c +2 a.raw", "--skip-bytes 1"},
        {"cf32", "head -c 45 /dev/zero | cat - a.raw", "--skip-bytes 5"},
        {"ci16_be", "head -c 3 /dev/zero | cat - a.raw", "--skip-bytes 3"},
    };
    size_t count = 0;
    const float complex *samples = clean_samples(&count);
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        char arguments[32];
        snprintf(arguments, sizeof arguments, "b.raw --format %s", cases[i][0]);
        store_samples("a.raw", cases[i][0], samples, count / 4);
        run_ok("%s >b.raw", cases[i][1]);
        assert_true(frames_of(follow_advice(arguments, cases[i][2])) >= 1);
    }
}

static void a_carrier_far_off_gets_its_offset(void **state)
{
    (void)state;
    run_ok("cabc synth --packets 3 --length 100 --cfo -900k -o a.cs16");
    assert_int_equal(frames_of(follow_advice("a.cs16", "--offset -900k")), 3);
}

static void packets_that_are_skipped_reveal_a_wrong_flag_too(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        /* how it is made, how it is read, the remedy */
        {"--rate 25M", "a.cs16", "--rate 25M"},
        {"", "a.cs16 --format cs8", "--format cs16"},
        {"--cfo 900k", "a.cs16", "--offset"},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        run_ok("cabc synth --packets 4 --length 300 --phy-rate vht4 --set wifi.wide_mhz=80 %s -o "
               "a.cs16",
               cases[i][0]);
        const struct run *run = follow_advice(cases[i][1], cases[i][2]);
        assert_int_equal(number_at(json_summary(run->out), "skipped_vht"), 4);
    }
    /* Read as cu8, these headers decode as well. */
    run_ok("cabc synth --packets 4 --length 300 --phy-rate vht4 --set wifi.wide_mhz=80 -o a.cs8");
    assert_contains(advice_on("a.cs8"), "cabc skips these 802.11ac packets");
}

static void two_streams_on_one_antenna_ask_for_another(void **state)
{
    (void)state;
    run_ok("cabc synth --packets 2 --length 300 --phy-rate mcs9 -o a.cs16");
    assert_contains(advice_on("a.cs16"), "two antennas");
    run_ok("cabc synth --packets 2 --length 300 --phy-rate mcs1 --set wifi.wide_mhz=40 -o a.cs16");
    assert_null(strstr(advice_on("a.cs16"), "antennas"));
}

static void a_signal_is_weak_or_strong_by_its_rate(void **state)
{
    (void)state;
    run_ok("cabc synth --packets 2 --length 900 --phy-rate he11 --snr 24 --no-tag -o a.cs16");
    assert_contains(advice_on("a.cs16"), "too weak");
}

static void other_generators_files_get_true_advice(void **state)
{
    (void)state;
    shared_path("captures/modern/expected.json");
    assert_contains(advice_on("$SHARED/captures/modern/he80_ni_su_mcs7_320M.cs16 --rate 320M"),
                    "headers decode with --offset -10M");
    assert_contains(advice_on("$SHARED/captures/modern/b_cetc_11_short_44M.cs16 --rate 44M"),
                    "payloads carry none");
    assert_contains(advice_on("$SHARED/captures/modern/ht_matlab_stbc_mcs1_20M_a.cs16"),
                    "payloads carry none");
}

/* The receiver may come to bear such a fault; until then it must be named. */
static void assert_decoded_or_named(const char *arguments, double frames, const char *phrase)
{
    const struct run *run = run_ok("cabc rx %s --json -", arguments);
    if (frames_of(run) < frames / 2) {
        assert_contains(advice_of(run), phrase);
    }
}

static void an_iq_imbalance_is_measured(void **state)
{
    (void)state;
    run_ok("cabc synth --packets 6 --phy-rate 54 --snr 40 --cfo 40k --no-tag -o a.cf32");
    size_t bytes = 0;
    float complex *samples = read_whole_file(scratch_path("a.cf32"), &bytes);
    for (size_t i = 0; i < bytes / sizeof *samples; i++) {
        const float q = cimagf(samples[i] * cabc_phasor(-15 * CABC_PI_F / 180));
        samples[i] = cabc_complex(crealf(samples[i]), q / sqrtf(2));
    }
    write_scratch_file("a.cf32", samples, bytes);
    free(samples);
    assert_decoded_or_named("a.cf32", 6, "and 15 degrees");
}

static void antennas_on_two_oscillators_are_named(void **state)
{
    (void)state;
    run_ok("for hz in 1000 6000; do cabc synth --packets 8 --phy-rate 24 --length 1500 --no-tag "
           "--snr 40 --cfo $hz -o $hz.cs16; done");
    assert_contains(advice_on("1000.cs16 6000.cs16"), "not coherent: the carriers of 1 and 2");
    run_ok("cabc synth --packets 20 --length 100 --no-tag --snr 12 --channels 2 -o a.cs16");
    assert_contains(advice_on("a.cs16 --channels 2"), "frames but no tag");
}

static void floats_that_hold_counts_do_not_clip(void **state)
{
    (void)state;
    static const float full_scales[] = {20, 128, 2048};
    for (size_t scale = 0; scale < CABC_COUNT_OF(full_scales); scale++) {
        size_t count = 0;
        float complex *samples = copy_clean_samples(&count);
        for (size_t i = 0; i < 2 * count; i++) {
            ((float *)samples)[i] = roundf(((float *)samples)[i] * full_scales[scale]);
        }
        store_samples("a.cf32", "cf32", samples, count);
        free(samples);
        const struct run *run = run_ok("cabc rx a.cf32 --json -");
        assert_int_equal(number_at(json_summary(run->out), "samples_clipped"), 0);
    }
}

static void floats_that_stop_at_one_do_clip(void **state)
{
    (void)state;
    size_t count = 0;
    size_t clipped = 0;
    float complex *samples = copy_clean_samples(&count);
    for (size_t i = 0; i < count; i++) {
        const float complex loud = 8 * samples[i];
        samples[i] = cabc_complex(CABC_CLAMP(crealf(loud), -1, 1), CABC_CLAMP(cimagf(loud), -1, 1));
        clipped += samples[i] != loud;
    }
    store_samples("a.cf32", "cf32", samples, count);
    free(samples);
    const struct run *run = run_ok("cabc rx a.cf32 --json -");
    assert_near(number_at(json_summary(run->out), "samples_clipped"), clipped, clipped / 100.0);
}

static void the_given_faults_get_the_right_advice(void **state)
{
    (void)state;
    shared_path("faults/README.md");
    assert_int_equal(frames_of(follow_advice("$SHARED/faults/odd_header.cf32", "--skip-bytes")), 4);
    assert_int_equal(frames_of(follow_advice("$SHARED/faults/starts_on_q.cs16", "--skip-bytes")),
                     4);
    assert_int_equal(
        frames_of(follow_advice("$SHARED/faults/carrier_700khz.cs16", "--offset 700k")), 4);
    assert_null(strstr(advice_on("$SHARED/faults/float_counts.cf32"), "clipping"));
    assert_contains(advice_on("$SHARED/faults/gapless_ofdm.cf32 --rate 40M"),
                    "preambles but no valid headers");
    assert_decoded_or_named("$SHARED/faults/iq_imbalance.cs16", 10, "of 2 dB and 10 degrees");
    assert_decoded_or_named("$SHARED/faults/second_antenna_2khz_off.cs16 --channels 2", 10,
                            "differ by 2kHz");
}

static void a_detector_that_cannot_read_the_tag_is_named(void **state)
{
    (void)state;
    run_ok("cabc synth --packets 12 --tag-level -25 -o a.cs16");
    assert_contains(advice_on("a.cs16 --detector mrc"), "--detector mrc on one antenna");
    assert_contains(advice_on("a.cs16 --detector mmse"), "--detector mmse on one antenna");
    assert_string_equal(advice_on("a.cs16 --detector mmse-sic"), "");
}

static void the_truth_of_another_run_is_named(void **state)
{
    (void)state;
    run_ok("cabc synth --packets 12 --message a -o a.cs16 --truth a.json && "
           "cabc synth --packets 12 --message a --length 999 -o /dev/null --truth frames.json && "
           "cabc synth --packets 12 --message b -o /dev/null --truth message.json");
    assert_string_equal(advice_on("a.cs16 --truth a.json"), "");
    assert_contains(advice_on("a.cs16 --truth frames.json"), "another run");
    assert_contains(advice_on("a.cs16 --truth message.json"), "another run");
}

enum {
    LTE_BINS = 2048,
    LTE_PREFIX = 144,
    LTE_SUBCARRIERS = 1200,
    LTE_BLOCK = 12,
    LTE_SYMBOLS = 1400, /* 0.1 s */
};

/* A nearly idle cell sends reference signals on every sixth subcarrier of two symbols in seven, and
 * data in one resource block, whose narrow band looks periodic. */
static void write_idle_lte_cell(float complex *samples)
{
    static _Alignas(64) float complex bins[LTE_BINS];
    static _Alignas(64) float complex body[LTE_BINS];
    struct cabc_fft *fft = cabc_fft_create(LTE_BINS, NULL);
    require(fft != NULL);
    uint64_t random = 1;
    for (size_t symbol = 0; symbol < LTE_SYMBOLS; symbol++) {
        memset(bins, 0, sizeof bins);
        const bool has_reference = symbol % 7 == 0 || symbol % 7 == 4;
        const size_t block = symbol / 14 * 37 % (LTE_SUBCARRIERS / LTE_BLOCK);
        for (size_t k = 0; k < LTE_SUBCARRIERS; k++) {
            random = random * 6364136223846793005 + 1442695040888963407;
            if (k / LTE_BLOCK == block || (has_reference && k % 6 == (symbol % 7 == 0 ? 0 : 3))) {
                bins[(k + LTE_BINS - LTE_SUBCARRIERS / 2) % LTE_BINS] =
                    0.01f * cabc_phasor(CABC_PI_F / 2 * (float)(random >> 62));
            }
        }
        cabc_fft_inverse(fft, bins, body);
        float complex *out = samples + symbol * (LTE_PREFIX + LTE_BINS);
        memcpy(out, body + LTE_BINS - LTE_PREFIX, LTE_PREFIX * sizeof *body);
        memcpy(out + LTE_PREFIX, body, sizeof body);
    }
    cabc_fft_destroy(fft);
}

static void lte_gives_no_frame_events(void **state)
{
    (void)state;
    const size_t count = (size_t)LTE_SYMBOLS * (LTE_PREFIX + LTE_BINS);
    float complex *samples = malloc(count * sizeof *samples);
    require(samples != NULL);
    write_idle_lte_cell(samples);
    add_noise(samples, count, 1e-4, 1);
    const struct heard heard = listen_to("rate_mhz=30.72", samples, count, 8192);
    free(samples);
    assert_int_equal(heard.counts[CABC_COUNT_FRAMES] + heard.counts[CABC_COUNT_FRAMES_BAD], 0);
    assert_contains(
        cabc_advise(heard.counts, &(struct cabc_general_config){.channels = 1}, true).text,
        "something other than Wi-Fi");
}

/* The counts that 60 ms of a lightly loaded LTE cell gave. */
static void another_signal_is_not_taken_for_clipped_or_weak_wifi(void **state)
{
    (void)state;
    const struct cabc_general_config settings = {.channels = 1};
    uint64_t counts[CABC_COUNTERS] = {
        [CABC_COUNT_SAMPLES] = 1382400,   [CABC_COUNT_SAMPLES_CLIPPED] = 6294,
        [CABC_COUNT_ENERGY_BURSTS] = 193, [CABC_COUNT_PREAMBLES] = 35,
        [CABC_COUNT_HEADERS_BAD] = 30,    [CABC_COUNT_HEADERS] = 5,
        [CABC_COUNT_FRAMES_BAD] = 5};
    assert_contains(cabc_advise(counts, &settings, true).text, "something other than Wi-Fi");
    counts[CABC_COUNT_PREAMBLES] = counts[CABC_COUNT_HEADERS] = counts[CABC_COUNT_FRAMES_BAD] = 190;
    assert_contains(cabc_advise(counts, &settings, true).text, "clipping in 0.5%");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_header_or_a_cut_of_any_length_gets_its_flag),
        cmocka_unit_test(a_carrier_far_off_gets_its_offset),
        cmocka_unit_test(packets_that_are_skipped_reveal_a_wrong_flag_too),
        cmocka_unit_test(two_streams_on_one_antenna_ask_for_another),
        cmocka_unit_test(a_signal_is_weak_or_strong_by_its_rate),
        cmocka_unit_test(other_generators_files_get_true_advice),
        cmocka_unit_test(an_iq_imbalance_is_measured),
        cmocka_unit_test(antennas_on_two_oscillators_are_named),
        cmocka_unit_test(floats_that_hold_counts_do_not_clip),
        cmocka_unit_test(floats_that_stop_at_one_do_clip),
        cmocka_unit_test(the_given_faults_get_the_right_advice),
        cmocka_unit_test(a_detector_that_cannot_read_the_tag_is_named),
        cmocka_unit_test(the_truth_of_another_run_is_named),
        cmocka_unit_test(lte_gives_no_frame_events),
        cmocka_unit_test(another_signal_is_not_taken_for_clipped_or_weak_wifi),
    };
    return cmocka_run_group_tests(tests, make_clean_files, NULL);
}
