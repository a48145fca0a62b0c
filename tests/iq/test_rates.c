/* Other rates, places and widths of the channel, and the diagnosis when they are not told. */
#include "support/recording.h"

#include "base/numeric.h"

#include <string.h>

static void assert_diagnosed(const char *arguments, const char *phrase)
{
    const struct run *run = run_ok("cabc rx %s --json -", arguments);
    assert_int_equal(number_at(json_summary(run->out), "frames"), 0);
    assert_contains(run->err, phrase);
}

/* Stores the clean samples as a.raw, each changed. */
static void store_changed(const char *type, float complex (*change)(float complex sample))
{
    size_t count = 0;
    float complex *samples = copy_clean_samples(&count);
    for (size_t i = 0; i < count; i++) {
        samples[i] = change(samples[i]);
    }
    store_samples("a.raw", type, samples, count);
    free(samples);
}

static double last_frame_sample(const struct run *run)
{
    return number_at(json_array_get(json_lines(run->out, "frame"), CLEAN_FRAMES - 1), "sample");
}

static void any_rate_decodes_and_counts_input_samples(void **state)
{
    (void)state;
    static const double rates_mhz[] = {18, 20.48, 22, 25, 30.72, 40, 61.44};
    const double at_20_mhz = last_frame_sample(run_ok("cat truth.json"));
    for (size_t i = 0; i < CABC_COUNT_OF(rates_mhz); i++) {
        run_ok(CLEAN_SYNTH " --rate %gM -o a.cs16", rates_mhz[i]);
        const struct run *run = assert_decodes("cabc rx a.cs16 --rate %gM", rates_mhz[i]);
        assert_near(last_frame_sample(run), at_20_mhz * rates_mhz[i] / 20, rates_mhz[i] / 4);
    }
}

static void a_lower_rate_is_explained(void **state)
{
    (void)state;
    assert_refused(run_shell("cabc rx clean.cs16 --rate 10M"), 2, "record at 20MS/s or more");
}

static void narrow_channels_decode_at_their_own_rate_and_above(void **state)
{
    (void)state;
    static const int cases[][2] = {{10, 10}, {10, 25}, {5, 5}, {5, 20}};
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        char options[64];
        snprintf(options, sizeof options, "--set wifi.bandwidth_mhz=%d --rate %dM", cases[i][0],
                 cases[i][1]);
        run_ok(CLEAN_SYNTH " %s -o a.cs16", options);
        assert_decodes("cabc rx a.cs16 %s", options);
    }
    assert_diagnosed("a.cs16", "--set wifi.bandwidth_mhz=5");
}

static void a_channel_off_centre_is_found_and_decodes_beside_the_radios_dc(void **state)
{
    (void)state;
    static const double offsets_mhz[] = {10, -3};
    for (size_t trial = 0; trial < CABC_COUNT_OF(offsets_mhz); trial++) {
        run_ok(CLEAN_SYNTH " --rate 40M -o a.cf32");
        size_t bytes = 0;
        float complex *samples = read_whole_file(scratch_path("a.cf32"), &bytes);
        for (size_t i = 0; i < bytes / sizeof *samples; i++) {
            const double turns = fmod(offsets_mhz[trial] / 40 * (double)i, 1);
            samples[i] = samples[i] * cabc_phasor((float)(2 * CABC_PI * turns)) + 0.01f;
        }
        write_scratch_file("a.cf32", samples, bytes);
        free(samples);
        char flag[32];
        snprintf(flag, sizeof flag, "--offset %gM", offsets_mhz[trial]);
        assert_diagnosed("a.cf32 --rate 40M", flag);
        assert_decodes("cabc rx a.cf32 --rate 40M %s", flag);
    }
    assert_refused(run_shell("cabc rx a.cf32 --offset 10M"), 2, "correct --offset or --rate");
}

static void a_wrong_rate_is_named(void **state)
{
    (void)state;
    run_ok(CLEAN_SYNTH " --rate 25M -o a.cs16");
    assert_diagnosed("a.cs16", "the sample rate is wrong; frames decode with --rate 25M");
    assert_diagnosed("clean.cs16 --rate 25M", "--rate 20M");
    shared_path("captures/wifi/sora_40M.cs16");
    assert_diagnosed("$SHARED/captures/wifi/sora_40M.cs16", "--rate 40M");
}

static void a_wrong_sample_type_is_named(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        /* stored as, read as, the remedy */
        {"ci16", "cf32", "--format cs16"}, {"cf32", "cs16", "--format cf32"},
        {"ci8", "cu8", "--format cs8"},    {"cu8", "cs16", "--format cu8"},
        {"cf64", "cf32", "--format cf64"}, {"ci16_be", "cs16", "--format cs16_be"},
    };
    size_t count = 0;
    const float complex *samples = clean_samples(&count);
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        char arguments[32];
        snprintf(arguments, sizeof arguments, "a.raw --format %s", cases[i][1]);
        store_samples("a.raw", cases[i][0], samples, count);
        assert_diagnosed(arguments, cases[i][2]);
    }
}

static float complex swap(float complex sample)
{
    return cabc_complex(cimagf(sample), crealf(sample));
}

static void swapped_i_and_q_are_named_and_mended(void **state)
{
    (void)state;
    store_changed("ci16", swap);
    assert_diagnosed("a.raw --format cs16", "I and Q are swapped; frames decode with --swap-iq");
    assert_diagnosed("a.raw --format cs8", "--format cs16 and, as I and Q are swapped, with");
    assert_diagnosed("clean.cs16 --swap-iq", "without --swap-iq");
    assert_decodes("cabc rx a.raw --format cs16 --swap-iq");
}

static void clipping_is_named_even_below_full_scale(void **state)
{
    (void)state;
    run_ok(CLEAN_SYNTH " --phy-rate 54 -o a.cs16");
    size_t bytes = 0;
    int16_t *values = read_whole_file(scratch_path("a.cs16"), &bytes);
    for (size_t i = 0; i < bytes / sizeof *values; i++) {
        values[i] = CABC_CLAMP(values[i], -2048, 2047); /* a 12-bit converter, overdriven */
    }
    write_scratch_file("a.cs16", values, bytes);
    free(values);
    assert_diagnosed("a.cs16", "clipping in");
}

static float complex to_32_bit_scale(float complex sample)
{
    return sample * 0x1p34f;
}

static float complex to_picovolts(float complex sample)
{
    return sample * 1e-12f;
}

static void floats_of_an_extreme_size_get_their_gain(void **state)
{
    (void)state;
    store_changed("cf32", to_32_bit_scale);
    assert_contains(assert_decodes("cabc rx a.raw --format cf32")->err, "very large");
    assert_decodes("cat a.raw | cabc rx -");
    assert_diagnosed("a.raw --format cf32 --set input.gain_db=0", "--set input.gain_db=-200");
    assert_decodes("cabc rx a.raw --format cf32 --set input.gain_db=-200");
    store_changed("cf32", to_picovolts);
    assert_contains(assert_decodes("cabc rx a.raw --format cf32")->err, "very small");
}

static void packets_late_in_a_quiet_recording_are_diagnosed(void **state)
{
    (void)state;
    run_ok("head -c 9M /dev/zero | cat - clean.cs16 >a.cs16 && truncate -s 14M a.cs16");
    assert_diagnosed("a.cs16 --swap-iq", "without --swap-iq");
}

static void a_weak_signal_gets_no_false_diagnosis(void **state)
{
    (void)state;
    run_ok(CLEAN_SYNTH " --phy-rate 54 --snr 8 --cfo 200k -o a.cs16");
    assert_diagnosed("a.cs16", "too weak");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_rate_decodes_and_counts_input_samples),
        cmocka_unit_test(a_lower_rate_is_explained),
        cmocka_unit_test(narrow_channels_decode_at_their_own_rate_and_above),
        cmocka_unit_test(a_channel_off_centre_is_found_and_decodes_beside_the_radios_dc),
        cmocka_unit_test(a_wrong_rate_is_named),
        cmocka_unit_test(a_wrong_sample_type_is_named),
        cmocka_unit_test(swapped_i_and_q_are_named_and_mended),
        cmocka_unit_test(clipping_is_named_even_below_full_scale),
        cmocka_unit_test(floats_of_an_extreme_size_get_their_gain),
        cmocka_unit_test(packets_late_in_a_quiet_recording_are_diagnosed),
        cmocka_unit_test(a_weak_signal_gets_no_false_diagnosis),
    };
    return cmocka_run_group_tests(tests, make_clean_files, NULL);
}
