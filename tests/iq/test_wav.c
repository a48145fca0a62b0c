/* IQ WAV files as libsndfile writes them, and as recorders leave them. */
#include "support/recording.h"

#include "base/numeric.h"

#include <sndfile.h>
#include <stdbool.h>

static void record(int format, int channels, bool with_chunks)
{
    size_t count = 0;
    const float complex *samples = clean_samples(&count);
    SF_INFO info = {.samplerate = 20000000, .channels = channels, .format = format};
    SNDFILE *sound = sf_open(scratch_path("a.wav"), SFM_WRITE, &info);
    require(sound != NULL);
    if (with_chunks) {
        sf_set_chunk(sound, &(SF_CHUNK_INFO){"auxi", 4, 8, (char[8]){0}});
    }
    sf_write_float(sound, (const float *)samples, 2 * (sf_count_t)count);
    if (with_chunks) {
        sf_set_string(sound, SF_STR_COMMENT, "a chunk that follows the samples");
    }
    sf_close(sound);
}

static void assert_all_samples_read(const struct run *run)
{
    size_t count = 0;
    clean_samples(&count);
    assert_int_equal(number_at(json_summary(run->out), "samples"), count);
}

/* Overwrites four bytes of a.wav, given as printf's escapes. */
static void patch(unsigned offset, const char *bytes)
{
    run_ok("printf '%s' | dd of=a.wav bs=1 seek=%u conv=notrunc status=none", bytes, offset);
}

static void every_width_and_container_decodes(void **state)
{
    (void)state;
    static const int formats[] = {
        SF_FORMAT_WAV | SF_FORMAT_PCM_U8,   SF_FORMAT_WAV | SF_FORMAT_PCM_16,
        SF_FORMAT_WAV | SF_FORMAT_PCM_24,   SF_FORMAT_WAV | SF_FORMAT_PCM_32,
        SF_FORMAT_WAV | SF_FORMAT_FLOAT,    SF_FORMAT_WAV | SF_FORMAT_DOUBLE,
        SF_FORMAT_WAVEX | SF_FORMAT_PCM_24, SF_FORMAT_RF64 | SF_FORMAT_PCM_16,
        SF_FORMAT_RF64 | SF_FORMAT_FLOAT,   SF_FORMAT_WAV | SF_FORMAT_PCM_16 | SF_ENDIAN_BIG,
    };
    for (size_t i = 0; i < CABC_COUNT_OF(formats); i++) {
        record(formats[i], 2, false);
        const struct run *run = assert_decodes("cabc rx a.wav");
        assert_string_equal(run->err, "");
        assert_all_samples_read(run);
    }
}

static void extra_chunks_are_no_samples_in_a_file_or_a_pipe(void **state)
{
    (void)state;
    record(SF_FORMAT_WAV | SF_FORMAT_PCM_16, 2, true);
    assert_all_samples_read(assert_decodes("cabc rx a.wav"));
    assert_all_samples_read(assert_decodes("cat a.wav | cabc rx -"));
}

static void a_length_that_was_never_finalised_is_ignored(void **state)
{
    (void)state;
    static const char *const lengths[] = {"\\0\\0\\0\\0", "\\377\\377\\377\\377", "\\0\\20\\0\\0"};
    for (size_t i = 0; i < CABC_COUNT_OF(lengths); i++) {
        record(SF_FORMAT_WAV | SF_FORMAT_PCM_16, 2, false);
        patch(4, lengths[i]);
        patch(40, lengths[i]);
        const struct run *run = assert_decodes("cabc rx a.wav");
        assert_contains(run->err, "reading to the end of the file");
        assert_all_samples_read(run);
        assert_all_samples_read(assert_decodes("cat a.wav | cabc rx -"));
    }
}

static void the_header_gives_the_rate(void **state)
{
    (void)state;
    record(SF_FORMAT_WAV | SF_FORMAT_PCM_16, 2, false);
    patch(24, "\\100\\170\\175\\1"); /* 25000000 */
    assert_decodes("truncate -s 44 a.wav && " CLEAN_SYNTH
                   " --rate 25M --output-format cs16 -o - >>a.wav && cabc rx a.wav");
}

static void audio_and_damage_are_refused(void **state)
{
    (void)state;
    record(SF_FORMAT_WAV | SF_FORMAT_PCM_16, 1, false);
    assert_refused(run_shell("cabc rx a.wav"), 1, "not IQ");
    record(SF_FORMAT_WAV | SF_FORMAT_ULAW, 2, false);
    assert_refused(run_shell("cabc rx a.wav"), 1, "compressed audio");
    assert_refused(run_shell("truncate -s 30 a.wav && cabc rx a.wav"), 1, "damaged WAV file");
    assert_refused(run_shell("cp clean.cs16 a.wav && cabc rx a.wav"), 1, "pass --format");
    assert_decodes("cabc rx a.wav --format cs16");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_width_and_container_decodes),
        cmocka_unit_test(extra_chunks_are_no_samples_in_a_file_or_a_pipe),
        cmocka_unit_test(a_length_that_was_never_finalised_is_ignored),
        cmocka_unit_test(the_header_gives_the_rate),
        cmocka_unit_test(audio_and_damage_are_refused),
    };
    return cmocka_run_group_tests(tests, make_clean_files, NULL);
}
