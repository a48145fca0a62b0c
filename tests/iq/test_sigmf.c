/* SigMF recordings, under each of their names, and the limits on their metadata. */
#include "support/recording.h"

#include "base/numeric.h"
#include "iq/reader.h"

#include <string.h>

/* Writes a.sigmf-meta. `global` is further fields, each after a comma. */
static void describe(const char *type, const char *global, const char *captures)
{
    char text[1024];
    const int length = snprintf(text, sizeof text,
                                "{\"global\": {\"core:datatype\": \"%s\"%s},\n"
                                "\"captures\": [%s], \"annotations\": []}",
                                type, global, captures);
    write_scratch_file("a.sigmf-meta", text, (size_t)length);
}

static void record(const char *type, const char *global, const char *captures)
{
    size_t count = 0;
    const float complex *samples = clean_samples(&count);
    store_samples("a.sigmf-data", type, samples, count);
    describe(type, global, captures);
}

static void every_complex_type_and_byte_order_decodes(void **state)
{
    (void)state;
    static const char *const types[] = {
        "cf64_le", "cf64_be", "cf32_le", "cf32_be", "ci32_le", "ci32_be", "ci16_le",
        "ci16_be", "cu32_le", "cu32_be", "cu16_le", "cu16_be", "ci8",     "cu8",
    };
    for (size_t i = 0; i < CABC_COUNT_OF(types); i++) {
        record(types[i], "", "");
        assert_string_equal(assert_decodes("cabc rx a.sigmf-meta")->err, "");
    }
}

static void any_of_its_names_will_do(void **state)
{
    (void)state;
    run_ok(CLEAN_SYNTH " --rate 25M --channels 2 --output-format cs16 -o a.sigmf-data");
    describe("ci16_le", ", \"core:sample_rate\": 2.5e7, \"core:num_channels\": 2", "");
    assert_decodes("cabc rx a.sigmf-data");
    assert_decodes("cabc rx a");
    assert_decodes("cabc rx a.sigmf-");
    assert_refused(run_shell("cabc rx a --channels 1"), 2, "correct --channels");
    assert_refused(run_shell("cabc rx a.sigmf-data --json a.sigmf-meta"), 2, "a.sigmf-meta");
    assert_refused(run_shell("cabc rx a --record a"), 2, "a.sigmf-");
}

static void archives_of_each_tar_dialect_decode(void **state)
{
    (void)state;
    record("ci16_le", "", "");
    run_ok("n=$(printf 'x%%.0s' {1..120}) && mkdir $n && cp a.sigmf-data $n/$n.sigmf-data && "
           "cp a.sigmf-meta $n/$n.sigmf-meta && tar cf gnu.sigmf --format=gnu $n && "
           "tar cf pax.sigmf --format=pax $n && tar cf two.sigmf $n a.sigmf-* && "
           "tar cf ustar.sigmf --format=ustar a.sigmf-meta a.sigmf-data");
    assert_decodes("cabc rx gnu.sigmf");
    assert_decodes("cabc rx pax");
    assert_decodes("cabc rx ustar.sigmf");
    assert_refused(run_shell("cabc rx two.sigmf"), 1, "holds 2 SigMF recordings");
    assert_decodes("cabc rx two.sigmf --select a");
    assert_decodes("cabc rx <(cat gnu.sigmf)");
    assert_contains(run_ok("truncate -s 100000 ustar.sigmf && cabc rx ustar.sigmf")->err,
                    "cut short");
}

static void header_and_trailing_bytes_are_no_samples(void **state)
{
    (void)state;
    const size_t split = 1500; /* within the first packet */
    size_t count = 0;
    const float complex *samples = clean_samples(&count);
    FILE *file = fopen(scratch_path("odd.bin"), "wb");
    require(file != NULL);
    fputs("seven..", file);
    put_samples(file, "ci16", samples, split);
    fputs("five.", file);
    put_samples(file, "ci16", samples + split, count - split);
    fputs("the end", file);
    fclose(file);
    describe("ci16_le", ", \"core:dataset\": \"odd.bin\", \"core:trailing_bytes\": 7",
             "{\"core:sample_start\": 0, \"core:header_bytes\": 7},"
             "{\"core:sample_start\": 1500, \"core:header_bytes\": 5}");
    const struct run *run = assert_decodes("cabc rx a.sigmf-meta");
    assert_string_equal(run->err, "");
    assert_int_equal(number_at(json_summary(run->out), "samples"), count);
    assert_int_equal(json_array_size(json_lines(run->out, "gap")), 0);
    assert_decodes("cp a.sigmf-meta odd.sigmf-meta && cabc rx odd.bin");
}

static void a_jump_between_captures_is_a_gap(void **state)
{
    (void)state;
    record("ci16_le", "",
           "{\"core:sample_start\": 0, \"core:global_index\": 100, \"core:frequency\": 2.412e9},"
           "{\"core:sample_start\": 10, \"core:global_index\": 4206},"
           "{\"core:sample_start\": 20, \"core:frequency\": 2.437e9}");
    const json_t *gaps = json_lines(assert_decodes("cabc rx a")->out, "gap");
    assert_int_equal(json_array_size(gaps), 2);
    assert_int_equal(number_at(json_array_get(gaps, 0), "sample"), 10);
    assert_int_equal(number_at(json_array_get(gaps, 0), "lost"), 4096);
    assert_true(json_is_null(json_object_get(json_array_get(gaps, 1), "lost")));
}

static void a_capture_that_is_stamped_late_follows_a_gap(void **state)
{
    (void)state;
    record("ci16_le", ", \"core:sample_rate\": 2e7",
           "{\"core:sample_start\": 0, \"core:datetime\": \"2025-12-31T23:59:59.990Z\"},"
           "{\"core:sample_start\": 10, \"core:datetime\": \"2025-12-31T23:59:59.995Z\"},"
           "{\"core:sample_start\": 20, \"core:datetime\": \"2026-01-01T00:00:00.015Z\"},"
           "{\"core:sample_start\": 30, \"core:datetime\": \"2026-01-01T00:00:01Z\"},"
           "{\"core:sample_start\": 40, \"core:datetime\": \"2026-01-01T00:00:03Z\"}");
    const json_t *gaps = json_lines(assert_decodes("cabc rx a")->out, "gap");
    assert_int_equal(json_array_size(gaps), 2);
    assert_int_equal(number_at(json_array_get(gaps, 0), "sample"), 20);
    assert_int_equal(number_at(json_array_get(gaps, 1), "sample"), 40);
}

static void metadata_saved_on_windows_reads_alike(void **state)
{
    (void)state;
    record("ci16_le", ", \"core:author\": \"Jos\xe9\"", "");
    assert_decodes("cabc rx a");
    assert_decodes("sed 's/$/\\r/' a.sigmf-meta | iconv -f latin1 -t utf-16 >m && "
                   "mv m a.sigmf-meta && cabc rx a");
}

static void pythons_nan_in_a_field_that_is_not_used_does_no_harm(void **state)
{
    (void)state;
    record("ci16_le", ", \"lab:gain\": NaN, \"lab:range\": [-Infinity,Infinity]", "");
    assert_decodes("cabc rx a");
}

static void wrong_metadata_is_refused_by_field(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {", \"core:sample_rate\": -1", "", "core:sample_rate must be above 0"},
        {", \"core:sample_rate\": 1e12", "", "beyond the limits"},
        {", \"core:sample_rate\": NaN", "", "core:sample_rate must be a number"},
        {", \"core:num_channels\": 9", "", "the limit is 8"},
        {", \"core:num_channels\": 1.5", "", "core:num_channels must be a whole number"},
        {", \"core:dataset\": \"../clean.cs16\"", "", "in the same folder"},
        {"", "{\"core:sample_start\": 9}, {\"core:sample_start\": 3}", "in rising order"},
        {"", ",", "a.sigmf-meta:2: the metadata is not valid JSON"},
    };
    record("ci16_le", "", "");
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        describe("ci16_le", cases[i][0], cases[i][1]);
        assert_refused(run_shell("cabc rx a"), 1, cases[i][2]);
    }
    assert_refused(run_shell("cp clean.cs16 b.sigmf-data && cabc rx b.sigmf-data"), 2,
                   ".sigmf-meta file is missing");
}

static void many_annotations_are_within_the_limits_and_more_is_refused(void **state)
{
    (void)state;
    record("ci16_le", "", "");
    assert_decodes("{ head -c -2 a.sigmf-meta; seq -f '{\"core:sample_start\": %%.0f},' 100000; "
                   "echo '{}]}'; } >m && mv m a.sigmf-meta && cabc rx a");
    assert_refused(run_shell("printf '[%%.0s' {1..65} >a.sigmf-meta && cabc rx a"), 1,
                   "limit of 64 levels");
    assert_refused(run_shell("truncate -s 10G a.sigmf-meta && cabc rx a"), 1, "256 MiB");
}

static void other_recorders_files_are_understood(void **state)
{
    (void)state;
    struct cabc_config config;
    cabc_config_init(&config);
    const char *path = shared_path("captures/sigmf/V16-beacon-NB-IoT-uplink.sigmf-meta");
    struct cabc_iq_reader *reader = cabc_iq_open(&path, 1, &config, NULL);
    require(reader != NULL);
    assert_near(cabc_iq_info(reader)->rate_hz, 640e3, 0);
    assert_near(cabc_iq_info(reader)->freq_hz, 832344126, 0);
    assert_int_equal(cabc_iq_info(reader)->samples, 512000);
    cabc_iq_close(reader);
    assert_refused(run_shell("cabc rx $SHARED/captures/sigmf/V16*-meta"), 2, "640kS/s is too low");
    assert_refused(run_shell("cabc rx $SHARED/captures/sigmf/sigmf_logo"), 1, "real-valued");
    assert_refused(run_shell("cabc rx $SHARED/captures/sigmf/sdrangel_ci32"), 1,
                   "its samples are missing");

    record("ci32_le", "", "");
    assert_decodes("cat $SHARED/captures/sigmf/sdrangel_ci32.sigmf-meta >a.sigmf-meta && "
                   "cabc rx a --rate 20M");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_complex_type_and_byte_order_decodes),
        cmocka_unit_test(any_of_its_names_will_do),
        cmocka_unit_test(archives_of_each_tar_dialect_decode),
        cmocka_unit_test(header_and_trailing_bytes_are_no_samples),
        cmocka_unit_test(a_jump_between_captures_is_a_gap),
        cmocka_unit_test(a_capture_that_is_stamped_late_follows_a_gap),
        cmocka_unit_test(metadata_saved_on_windows_reads_alike),
        cmocka_unit_test(pythons_nan_in_a_field_that_is_not_used_does_no_harm),
        cmocka_unit_test(wrong_metadata_is_refused_by_field),
        cmocka_unit_test(many_annotations_are_within_the_limits_and_more_is_refused),
        cmocka_unit_test(other_recorders_files_are_understood),
    };
    return cmocka_run_group_tests(tests, make_clean_files, NULL);
}
