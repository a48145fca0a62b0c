#include "support/recording.h"

#include <math.h>
#include <string.h>

static float complex *clean;
static size_t clean_bytes;

int make_clean_files(void **state)
{
    (void)state;
    run_ok(CLEAN_SYNTH " -o clean.cf32 --truth truth.json && " CLEAN_SYNTH " -o clean.cs16");
    clean = read_whole_file(scratch_path("clean.cf32"), &clean_bytes);
    return 0;
}

const float complex *clean_samples(size_t *count)
{
    *count = clean_bytes / sizeof *clean;
    return clean;
}

float complex *copy_clean_samples(size_t *count)
{
    const float complex *samples = clean_samples(count);
    float complex *copy = malloc(*count * sizeof *copy);
    require(copy != NULL);
    return memcpy(copy, samples, *count * sizeof *copy);
}

static uint64_t bits_of(float value, char kind, int width)
{
    uint64_t bits = 0;
    if (kind == 'f' && width == 32) {
        memcpy(&bits, &value, sizeof value);
    } else if (kind == 'f') {
        memcpy(&bits, &(double){value}, sizeof bits);
    } else {
        const double full_scale = ldexp(1, width - 1);
        const double level = fmax(fmin(round(value * full_scale), full_scale - 1), -full_scale);
        bits = (uint64_t)(int64_t)(kind == 'u' ? level + full_scale : level);
    }
    return bits;
}

void put_samples(FILE *file, const char *type, const float complex *samples, size_t count)
{
    const int width = (int)strtol(type + 2, NULL, 10);
    const int big_endian = strstr(type, "_be") != NULL;
    for (size_t i = 0; i < 2 * count; i++) {
        const float value = i % 2 == 0 ? crealf(samples[i / 2]) : cimagf(samples[i / 2]);
        const uint64_t bits = bits_of(value, type[1], width);
        for (int shift = 0; shift < width; shift += 8) {
            putc_unlocked((unsigned char)(bits >> (big_endian ? width - 8 - shift : shift)), file);
        }
    }
}

void store_samples(const char *name, const char *type, const float complex *samples, size_t count)
{
    FILE *file = fopen(scratch_path(name), "wb");
    require(file != NULL);
    put_samples(file, type, samples, count);
    assert_int_equal(fclose(file), 0);
}

/* The receiver may also finish a message whose last copy the truth does not hold whole. */
static void assert_all_heard(const char *command, const char *out, const char *truth,
                             const char *type)
{
    const json_t *heard = json_lines(out, type);
    const json_t *sent = json_lines(truth, type);
    assert_true(json_array_size(sent) > 0);
    if (json_array_size(heard) < json_array_size(sent)) {
        fail_msg("%s: %zu of %zu %s events", command, json_array_size(heard), json_array_size(sent),
                 type);
    }
    for (size_t i = 0; i < json_array_size(sent); i++) {
        assert_string_equal(text_at(json_array_get(heard, i), "data"),
                            text_at(json_array_get(sent, i), "data"));
    }
}

const struct run *assert_decodes(const char *format, ...)
{
    char command[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(command, sizeof command, format, arguments);
    va_end(arguments);

    const struct run *run = run_ok("%s --json -", command);
    char *truth = read_whole_file(scratch_path("truth.json"), NULL);
    assert_all_heard(command, run->out, truth, "frame");
    assert_all_heard(command, run->out, truth, "tag");
    assert_int_equal(number_at(json_summary(run->out), "frames"), CLEAN_FRAMES);
    free(truth);
    return run;
}
