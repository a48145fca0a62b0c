/* Raw recordings: their formats and names, pipes, antennas, damage and length. */
#include "support/recording.h"

#include "base/numeric.h"
#include "iq/file/file_name.h"

#include <string.h>

static void the_extension_names_the_format_in_any_case(void **state)
{
    (void)state;
    static const char *const files[][2] = {
        {"a.cf32", "cf32"},       {"a.CFILE", "cf32"},       {"a.Fc32", "cf32"}, {"a.cf64", "cf64"},
        {"a.CS16", "ci16"},       {"a.sc16", "ci16"},        {"a.cs8", "ci8"},   {"a.CU8", "cu8"},
        {"a.cs16_be", "ci16_be"}, {"usrp_sc16.dat", "ci16"},
    };
    size_t count = 0;
    const float complex *samples = clean_samples(&count);
    for (size_t i = 0; i < CABC_COUNT_OF(files); i++) {
        store_samples(files[i][0], files[i][1], samples, count);
        assert_string_equal(assert_decodes("cabc rx %s", files[i][0])->err, "");
    }
}

static void an_unknown_format_names_the_flag(void **state)
{
    (void)state;
    assert_refused(run_shell("cp clean.cs16 a.raw && cabc rx a.raw"), 2, "pass --format cf32");
    assert_refused(run_shell("cabc rx a.raw --format cs12"), 2, "unknown sample format");
    assert_decodes("cabc rx a.raw --format SHORT");
}

static void recorders_names_give_the_rate_and_the_frequency(void **state)
{
    (void)state;
    static const struct {
        const char *name;
        double rate_hz;
        double freq_hz;
    } names[] = {
        {"gqrx_20240102_030405_2437000000_25000000_fc.raw", 25e6, 2437e6},
        {"HackRF_20240102_030405Z_2412000kHz_IQ.wav", 0, 2412e6},
        {"SDRSharp_20240102_030405Z_2462000000Hz_IQ.wav", 0, 2462e6},
        {"SDRSharp_20240102_030405Z_0Hz_IQ.wav", 0, 0},
        {"baseband_5180000000Hz_03-04-05_02-01-2024.wav", 0, 5180e6},
        {"HDSDR_20240102_030405Z_2437000kHz_RF.wav", 0, 2437e6},
        {"g001_433.92M_250k.cu8", 250e3, 433.92e6},
        {"2412M_40M/lab_2.437GHz_30.72Msps.cs16", 30.72e6, 2437e6},
        {"dot11a_54M_20MHz.cs16", 0, 0},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(names); i++) {
        const struct cabc_name_facts facts = cabc_name_facts(names[i].name);
        assert_near(facts.rate_hz, names[i].rate_hz, 0);
        assert_near(facts.freq_hz, names[i].freq_hz, 0);
    }
    run_ok(CLEAN_SYNTH " --rate 25M --output-format cf32 -o %s", names[0].name);
    assert_decodes("cabc rx %s", names[0].name);
}

static void a_pipe_may_break_anywhere_in_a_sample(void **state)
{
    (void)state;
    size_t count = 0;
    const float complex *samples = clean_samples(&count);
    store_samples("a.cf64", "cf64", samples, count);
    assert_decodes("dd if=clean.cs16 bs=1001 status=none | cabc rx - --format cs16");
    assert_decodes("dd if=a.cf64 bs=1001 status=none | cabc rx - --format cf64");
    assert_decodes("mkfifo p.cs16 && { cat clean.cs16 >p.cs16 & } && cabc rx p.cs16");
    assert_decodes("cabc rx - --format cs16 <clean.cs16");
}

static void a_file_per_antenna_is_as_good_as_one_interleaved_file(void **state)
{
    (void)state;
    run_ok(CLEAN_SYNTH " --channels 2 --paths 3 -o both.cf32");
    size_t bytes = 0;
    float complex *both = read_whole_file(scratch_path("both.cf32"), &bytes);
    for (size_t antenna = 0; antenna < 2; antenna++) {
        FILE *file = fopen(scratch_path(antenna == 0 ? "usrp.00.dat" : "usrp.01.dat"), "wb");
        require(file != NULL);
        for (size_t i = antenna; i < bytes / sizeof *both; i += 2) {
            put_samples(file, "cf32", both + i, 1);
        }
        fclose(file);
    }
    free(both);
    const char *interleaved = assert_decodes("cabc rx both.cf32 --channels 2")->out;
    assert_string_equal(assert_decodes("cabc rx usrp.0?.dat --format float")->out, interleaved);
    assert_string_equal(assert_decodes("cabc rx usrp.00.dat <(cat usrp.01.dat) --format fc32")->out,
                        interleaved);
    assert_contains(
        run_ok("truncate -s -800 usrp.01.dat && cabc rx usrp.0?.dat --format cf32")->err,
        "usrp.01.dat: is shorter");
    assert_refused(run_shell("cabc rx clean.cs16 clean.cf32"), 2, "differs from clean.cs16");
}

static void any_amplitude_decodes(void **state)
{
    (void)state;
    static const struct {
        const char *type;
        float scale;
    } levels[] = {{"ci16", 1.0f / 16}, {"cf32", 1e-5f}, {"cf32", 3e4f}, {"cf32", 1e7f}};
    for (size_t level = 0; level < CABC_COUNT_OF(levels); level++) {
        size_t count = 0;
        float complex *samples = copy_clean_samples(&count);
        for (size_t i = 0; i < count; i++) {
            samples[i] *= levels[level].scale;
        }
        store_samples("a.raw", levels[level].type, samples, count);
        free(samples);
        assert_string_equal(assert_decodes("cabc rx a.raw --format %s", levels[level].type)->err,
                            "");
    }
}

static void a_truncated_last_sample_is_only_a_warning(void **state)
{
    (void)state;
    assert_contains(assert_decodes("head -c -3 clean.cf32 >a.cf32 && cabc rx a.cf32")->err,
                    "the last sample is truncated");
}

static void nan_and_infinity_cost_only_the_packet_that_they_hit(void **state)
{
    (void)state;
    const json_t *sent = json_lines(run_ok("cat truth.json")->out, "frame");
    const size_t hit = (size_t)number_at(json_array_get(sent, 2), "sample");
    const float values[] = {NAN, INFINITY, -INFINITY, 3e38f};
    size_t count = 0;
    float complex *samples = copy_clean_samples(&count);
    for (size_t i = 0; i < 1000; i++) {
        samples[hit + 1000 + i] = cabc_complex(0, values[i % CABC_COUNT_OF(values)]);
    }
    store_samples("a.cf32", "cf32", samples, count);
    free(samples);
    const struct run *run = run_ok("cabc rx a.cf32 --json -");
    assert_int_equal(number_at(json_summary(run->out), "frames"), CLEAN_FRAMES - 1);
    assert_contains(run->err, "1000 samples were NaN");
}

static void start_and_length_reach_beyond_4_gib(void **state)
{
    (void)state;
    const uint64_t start = 5000000000; /* samples; their number too needs more than 32 bits */
    size_t count = 0;
    clean_samples(&count);
    const json_t *near = json_lines(assert_decodes("cabc rx clean.cs16")->out, "frame");
    run_ok("truncate -s 20000000000 long.cs16 && cat clean.cs16 clean.cs16 >>long.cs16");
    const struct run *run = assert_decodes("cabc rx long.cs16 --start 5e9 --length %zu", count);
    assert_int_equal(number_at(json_array_get(json_lines(run->out, "frame"), 0), "sample"),
                     start + (uint64_t)number_at(json_array_get(near, 0), "sample"));
    assert_int_equal(number_at(json_summary(run->out), "samples"), count);
    assert_string_equal(assert_decodes("cabc rx long.cs16 --skip 250 --length %zu", count)->out,
                        run->out);
    assert_refused(run_shell("cabc rx long.cs16 --start 6G"), 2, "lower --start");
    assert_decodes("cat clean.cs16 clean.cs16 | cabc rx - --format cs16 --start %zu", count);
}

static void a_terminal_shows_progress(void **state)
{
    (void)state;
    run_ok("truncate -s 4M slow.cs8");
    const struct run *run =
        run_ok("script -qec 'cabc rx slow.cs8 --rate 5M --set wifi.bandwidth_mhz=5 --realtime "
               "--json slow.json' /dev/null");
    assert_contains(run->out, "0 frames, 0 tag messages");
    assert_contains(run->out, "%");
}

static void what_is_no_recording_is_refused_by_name(void **state)
{
    (void)state;
    assert_refused(run_shell("cabc rx absent.cs16"), 1, "absent.cs16: cannot open it");
    assert_refused(run_shell(": >empty.cs16; cabc rx empty.cs16"), 1, "the file is empty");
    assert_refused(run_shell("printf abc >a.cs16; cabc rx a.cs16"), 1, "no whole sample");
    assert_refused(run_shell("mkdir d.cs16; cabc rx d.cs16"), 1, "is a directory");
    assert_refused(run_shell("cp clean.cs16 a.gz; cabc rx a.gz"), 1, "lacks the header of a gzip");
    assert_refused(run_shell(": | cabc rx - --format cs16"), 1, "no samples arrived");
}

static void an_output_never_overwrites_the_input(void **state)
{
    (void)state;
    run_ok("cp clean.cs16 kept.cs16 && ln kept.cs16 hard && ln -s kept.cs16 soft");
    assert_refused(run_shell("cabc rx kept.cs16 --json ./kept.cs16"), 2, "kept.cs16");
    assert_refused(run_shell("cabc rx kept.cs16 --pcap hard"), 2, "hard");
    assert_refused(run_shell("cabc rx - --format cs16 --json soft <kept.cs16"), 2, "soft");
    assert_refused(run_shell("cabc synth --source kept.cs16 -o soft"), 2, "soft");
    run_ok("cmp clean.cs16 kept.cs16");
}

static void a_failed_write_is_an_error(void **state)
{
    (void)state;
    assert_refused(run_shell("cabc synth -o /dev/full"), 1, "No space left");
    assert_refused(run_shell("cabc rx clean.cs16 --json - >/dev/full"), 1, "No space left");
    assert_refused(run_shell("cabc config >/dev/full"), 1, "No space left");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_extension_names_the_format_in_any_case),
        cmocka_unit_test(an_unknown_format_names_the_flag),
        cmocka_unit_test(recorders_names_give_the_rate_and_the_frequency),
        cmocka_unit_test(a_pipe_may_break_anywhere_in_a_sample),
        cmocka_unit_test(a_file_per_antenna_is_as_good_as_one_interleaved_file),
        cmocka_unit_test(any_amplitude_decodes),
        cmocka_unit_test(a_truncated_last_sample_is_only_a_warning),
        cmocka_unit_test(nan_and_infinity_cost_only_the_packet_that_they_hit),
        cmocka_unit_test(start_and_length_reach_beyond_4_gib),
        cmocka_unit_test(a_terminal_shows_progress),
        cmocka_unit_test(what_is_no_recording_is_refused_by_name),
        cmocka_unit_test(an_output_never_overwrites_the_input),
        cmocka_unit_test(a_failed_write_is_an_error),
    };
    return cmocka_run_group_tests(tests, make_clean_files, NULL);
}
