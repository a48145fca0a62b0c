/* NumPy, MATLAB, CSV, SDRangel, WAV in many chunks, compression and archives, as other programs
 * write them; see make_recordings.py. */
#include "support/recording.h"

#include "base/numeric.h"
#include "iq/reader.h"

#include <cabc/event.h>

#include <glob.h>
#include <matio.h>
#include <string.h>

enum {
    SAMPLES = 3000,
    LONG = 300000, /* more than is read from a MAT-file at a time */
    BLOCK = 701,
};

struct expected {
    size_t antennas;
    int bits;
    uint64_t samples;
};

static int make_files(void **state)
{
    run_ok("OPENBLAS_NUM_THREADS=1 /usr/bin/python3 $REPO/tests/iq/make_recordings.py");
    return make_clean_files(state);
}

static double whole_number(uint64_t sample, size_t antenna, size_t part)
{
    return (double)((31 * sample * sample + 577 * antenna + 211 * part * (sample + 1)) % 2003) -
           1001;
}

/* With one key set, unless that is NULL. */
static struct cabc_iq_reader *open_file(const char *path, const char *key, const char *value)
{
    struct cabc_config config;
    struct cabc_error error = {0};
    cabc_config_init(&config);
    require(key == NULL || cabc_config_set(&config, key, value, NULL) == CABC_OK);
    struct cabc_iq_reader *reader = cabc_iq_open(&path, 1, &config, &error);
    assert_string_equal(error.message, "");
    require(reader != NULL);
    return reader;
}

static void assert_samples(struct cabc_iq_reader *reader, const char *name,
                           struct expected expected)
{
    float complex samples[BLOCK * CABC_MAX_ANTENNAS];
    uint64_t done = cabc_iq_info(reader)->first_sample;
    assert_int_equal(cabc_iq_info(reader)->channels, expected.antennas);
    for (struct cabc_iq_block block = {0}; !block.ended; done += block.count) {
        require(cabc_iq_read_float(reader, samples, BLOCK, &block, NULL) == CABC_OK);
        for (size_t i = 0; i < 2 * block.count * expected.antennas; i++) {
            const uint64_t sample = done + i / 2 / expected.antennas;
            const double value = ldexp(((const float *)samples)[i], expected.bits);
            if (value != whole_number(sample, i / 2 % expected.antennas, i % 2)) {
                fail_msg("%s: sample %zu is %g", name, (size_t)sample, value);
            }
        }
    }
    assert_int_equal(done, expected.samples);
    if (cabc_iq_warning(reader, 0) != NULL) {
        fail_msg("%s", cabc_iq_warning(reader, 0));
    }
}

static void assert_holds(const char *path, const char *selection, struct expected expected)
{
    struct cabc_iq_reader *reader = open_file(path, "input.select", selection);
    assert_samples(reader, path, expected);
    cabc_iq_close(reader);
}

static void every_container_gives_the_very_samples_again_and_from_any_start(void **state)
{
    (void)state;
    run_ok("gzip -dc good/1_15_raw.cs16.gz >a.cs16 && zstd -q a.cs16 -o good/1_15_raw.cs16.zst");
    glob_t found;
    require(glob(scratch_path("good/*"), 0, NULL, &found) == 0);
    assert_in_range(found.gl_pathc, 70, 100);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const char *path = found.gl_pathv[i];
        const char *name = strrchr(path, '/') + 1;
        const struct expected expected = {(size_t)(name[0] - '0'), (int)strtol(name + 2, NULL, 10),
                                          SAMPLES};
        assert_holds(path, "", expected);
        struct cabc_iq_reader *reader = open_file(path, "input.start", "1234");
        assert_samples(reader, name, expected);
        require(cabc_iq_rewind(reader, NULL) == CABC_OK);
        assert_samples(reader, name, expected);
        cabc_iq_close(reader);
    }
    globfree(&found);
    assert_holds(scratch_path("pair"), "", (struct expected){1, 15, SAMPLES});
    assert_holds(scratch_path("pair.sigmf-data.gz"), "", (struct expected){1, 15, SAMPLES});
}

static void a_pipe_gives_the_same_as_the_file(void **state)
{
    (void)state;
    static const char *const names[] = {
        "1_15_kiwi.wav",       "2_0_time_last_C.npy", "3_0_time_first_C.npy",
        "2_0_rows_True.mat",   "1_0_excel.csv",       "1_23_sdrangel.sdriq",
        "1_15_sigmf.sigmf.xz", "1_15_sigmf.zip",      "1_15_nested.tar"};
    run_ok("mkfifo pipe");
    for (size_t i = 0; i < CABC_COUNT_OF(names); i++) {
        const struct job job = start_shell("dd if=good/%s of=pipe bs=333 status=none", names[i]);
        assert_holds(scratch_path("pipe"), "",
                     (struct expected){(size_t)(names[i][0] - '0'),
                                       (int)strtol(names[i] + 2, NULL, 10), SAMPLES});
        finish_job(job);
    }
}

static void headers_give_the_rate_and_the_frequency(void **state)
{
    (void)state;
    static const char *const names[] = {"long.mat", "good/1_23_sdrangel.sdriq"};
    for (size_t i = 0; i < CABC_COUNT_OF(names); i++) {
        struct cabc_iq_reader *reader = open_file(scratch_path(names[i]), NULL, NULL);
        assert_near(cabc_iq_info(reader)->rate_hz, 25e6, 0);
        assert_near(cabc_iq_info(reader)->freq_hz, 2437e6, 0);
        cabc_iq_close(reader);
    }
}

static void write_hdf5_mat(size_t rows, size_t columns)
{
    static float parts[2][2 * LONG];
    for (size_t i = 0; i < 4 * LONG; i++) {
        const size_t at = i / 2;
        parts[i % 2][at] = (float)(rows == LONG ? whole_number(at % LONG, at / LONG, i % 2)
                                                : whole_number(at / 2, at % 2, i % 2));
    }
    mat_t *mat = Mat_CreateVer(scratch_path("hdf5.mat"), NULL, MAT_FT_MAT73);
    matvar_t *variable =
        Mat_VarCreate("rx", MAT_C_SINGLE, MAT_T_SINGLE, 2, (size_t[]){rows, columns},
                      &(mat_complex_split_t){parts[0], parts[1]}, MAT_F_COMPLEX);
    assert_int_equal(Mat_VarWrite(mat, variable, MAT_COMPRESSION_NONE), 0);
    Mat_VarFree(variable);
    Mat_Close(mat);
}

static void long_matlab_arrays_of_every_version_are_read_whole(void **state)
{
    (void)state;
    const struct expected expected = {2, 0, LONG};
    assert_holds(scratch_path("long.mat"), "", expected);
    assert_holds(scratch_path("long_rows.mat"), "", expected);
    assert_holds(scratch_path("long_version_4.mat"), "", expected);
    write_hdf5_mat(LONG, 2);
    assert_holds(scratch_path("hdf5.mat"), "", expected);
    write_hdf5_mat(2, LONG);
    assert_holds(scratch_path("hdf5.mat"), "", expected);
    assert_refused(run_shell("truncate -s -999 hdf5.mat; cabc rx hdf5.mat"), 1, "cut short");
    assert_refused(run_shell("truncate -s -999 long_version_4.mat; cabc rx long_version_4.mat"), 1,
                   "damaged");
}

static void select_chooses_among_members_variables_and_columns(void **state)
{
    (void)state;
    assert_holds(scratch_path("bad/two.npz"), "b", (struct expected){2, 0, SAMPLES});
    assert_holds(scratch_path("bad/two.mat"), "rx", (struct expected){2, 0, SAMPLES});
    assert_holds(scratch_path("good/1_0_parts_True.mat"), "I,Q", (struct expected){1, 0, SAMPLES});
    assert_holds(scratch_path("bad/three.csv"), "2,3", (struct expected){1, 0, SAMPLES});
    assert_holds(scratch_path("good/1_0_time.csv"), "a,b", (struct expected){1, 0, SAMPLES});
    assert_refused(run_shell("cabc rx clean.cs16 --select rx"), 2, "nothing named \"rx\"");
}

static void what_is_doubtful_or_past_a_limit_is_refused_with_its_cause(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"two.npz", "(a.npy, b.npy); choose one with --select"},
        {"two.mat", "tx, rx; choose with --select"},
        {"packets.npy", "shape (30, 100)"},
        {"three_columns.npy", "shape (3000, 3)"},
        {"half.npy", "'<f2'"},
        {"short_planes.npy", "cut short"},
        {"struct.mat", "outside any struct"},
        {"short.mat", "cut short"},
        {"cell.csv", "cell.csv:2000: \"#NUM!,4\""},
        {"ragged.csv", "ragged.csv:10:"},
        {"thousands.csv", "thousands separators"},
        {"commas.csv", "both decimals and columns"},
        {"no_q.csv", "only one of I and Q"},
        {"three.csv", "--select 2,3"},
        {"one_line.csv", "one sample on each line"},
        {"sheet.xlsx", "save it as CSV"},
        {"crowd.zip", "limit of 4096 members"},
        {"layers.tar", "limit of 3 times"},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        assert_refused(run_shell("cabc rx bad/%s", cases[i][0]), 1, cases[i][1]);
    }
    assert_refused(run_shell("TMPDIR=/absent cabc rx good/1_0_mac.csv"), 1, "set TMPDIR");
}

static void nothing_is_left_out_in_silence(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"first.csv", "first.csv:2: taken for a title"},
        {"twice.npy", "more follows the array"},
        {"short.npy", "cut short"},
        {"real.npy", "I and Q in turn"},
        {"last.csv", "last.csv:3001: the last line"},
        {"joined.wav", "another WAV file"},
        {"short.cs16.gz --detector direct", "cut short"},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        assert_contains(run_ok("cabc rx bad/%s", cases[i][0])->err, cases[i][1]);
    }
}

static void a_compression_bomb_is_refused(void **state)
{
    (void)state;
    run_ok("head -c 16M /dev/zero | zstd -q >part && for i in {1..999}; do echo part; done | "
           "xargs cat >bomb.cf32.zst");
    const struct run *run = run_shell("cabc rx bomb.cf32.zst --start 1G");
    assert_refused(run, 1, "limit of 250 times");
    assert_decodes("gzip -1 <clean.cs16 | zstd -q >twice.cs16.gz.zst && cabc rx twice.cs16.gz.zst");
    /* Silence at the start is no bomb, nor the end of a tar archive. */
    assert_decodes("head -c 40000 /dev/zero | cat - clean.cs16 | gzip -1 >a.cs16.gz "
                   "&& cabc rx a.cs16.gz");
}

static void a_known_container_is_never_read_as_raw_samples(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"\\211HDF\\r\\n\\32\\n", "an HDF5 file"},
        {"BLUEEEEIEEEI", "a MIDAS BLUE file"},
        {"fLaC", "a FLAC file"},
        {"\\t\\7\\2\\0\\4strt\\13........\\t\\7\\2\\0\\7rx_rate", "a GNU Radio metadata file"},
        {"\\324\\303\\262\\241\\2\\0", "pcap"},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        assert_refused(
            run_shell("printf '%s' | cat - clean.cs16 >a.cs16; cabc rx a.cs16 --format cs16",
                      cases[i][0]),
            1, cases[i][1]);
    }
    assert_decodes("cabc rx a.cs16 --skip-bytes 6");
    assert_refused(run_shell("cabc rx truth.json --format cs16"), 1, "is JSON");
    assert_refused(run_shell("cabc rx <(sleep 1; cat good/1_0_vector.npy) --format cf32"), 1,
                   "is a NumPy array, not raw samples");
    assert_contains(run_ok("cabc rx good/1_0_vector.npy --format cs8")->err, "--format is ignored");
}

static void files_from_other_programs_hold_their_four_frames(void **state)
{
    (void)state;
    static const char *const names[] = {"many_chunks.wav", "two_antennas_complex64.npy",
                                        "capture.npy",     "capture.mat",
                                        "capture.csv",     "capture.sdriq",
                                        "capture.sigmf.gz"};
    for (size_t i = 0; i < 2 * CABC_COUNT_OF(names); i++) {
        shared_path("faults/README.md");
        const struct run *run = run_ok(i % 2 == 0 ? "cabc rx $SHARED/faults/%s --json -"
                                                  : "cat $SHARED/faults/%s | cabc rx - --json -",
                                       names[i / 2]);
        assert_int_equal(number_at(json_summary(run->out), "frames"), 4);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_container_gives_the_very_samples_again_and_from_any_start),
        cmocka_unit_test(a_pipe_gives_the_same_as_the_file),
        cmocka_unit_test(headers_give_the_rate_and_the_frequency),
        cmocka_unit_test(long_matlab_arrays_of_every_version_are_read_whole),
        cmocka_unit_test(select_chooses_among_members_variables_and_columns),
        cmocka_unit_test(what_is_doubtful_or_past_a_limit_is_refused_with_its_cause),
        cmocka_unit_test(nothing_is_left_out_in_silence),
        cmocka_unit_test(a_compression_bomb_is_refused),
        cmocka_unit_test(a_known_container_is_never_read_as_raw_samples),
        cmocka_unit_test(files_from_other_programs_hold_their_four_frames),
    };
    return cmocka_run_group_tests(tests, make_files, NULL);
}
