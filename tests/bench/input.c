#include "bench/input.h"

#include "bench/bench.h"
#include "dsp/samples.h"

#include <math.h>
#include <string.h>
#include <zlib.h>

static const size_t SILENT_SAMPLES = 400; /* before the first packet of cabc synth */
static const double RATE_HZ = 20e6;

static void append_packets(const struct recipe *recipe, int seed)
{
    /* Each draw has its own message, so that none is mistaken for another's. */
    run_ok("cabc synth -o - --output-format cs16 --seed %d --duration %g --message no.%02d %s %s "
           "--truth draw.json >>new.cs16 && sed -nE 's/^(.\"type\":\"frame\").*/\\1}/p; "
           "/^.\"type\":\"tag\"/p' draw.json >>new.sent",
           seed, bench_options.draw_s, seed, recipe->source, recipe->shared);
}

static void append_cut_packets(const struct recipe *recipe, int seed)
{
    const size_t bytes = cabc_sample_bytes(CABC_CS16);
    run_ok("cabc synth -o one.cs16 --seed %d --packets 1 %s && touch new.sent", seed,
           recipe->source);
    size_t size = 0;
    char *packet = read_whole_file(scratch_path("one.cs16"), &size);
    require(size >= (SILENT_SAMPLES + recipe->cut_samples) * bytes);
    FILE *file = fopen(scratch_path("new.cs16"), "ab");
    require(file != NULL);
    /* One whole packet spares the search for a wrong format or rate, which follows a recording
     * without a good frame, and which a live input never pays for. */
    require(seed > 1 || fwrite(packet, size, 1, file) == 1);
    const size_t samples = (size_t)(bench_options.draw_s * RATE_HZ);
    for (size_t done = 0; done < samples; done += recipe->cut_samples) {
        require(fwrite(packet + SILENT_SAMPLES * bytes, bytes, recipe->cut_samples, file) ==
                recipe->cut_samples);
    }
    require(fclose(file) == 0);
    free(packet);
}

/* Tells apart the kept inputs of one row. */
static unsigned long digest_of(const struct recipe *recipe)
{
    char text[1024];
    snprintf(text, sizeof text, "%s %s %zu %g %g", recipe->source, recipe->shared,
             recipe->cut_samples, bench_options.draws, bench_options.draw_s);
    return crc32(0, (const Bytef *)text, (uInt)strlen(text));
}

struct input input_make(const char *name, const struct recipe *recipe)
{
    struct input input;
    snprintf(input.path, sizeof input.path, "%s/%s-%08lx",
             bench_options.keep != NULL ? bench_options.keep : scratch_path("."), name,
             digest_of(recipe));
    if (run_shell("test -e '%s.sent'", input.path)->exit_code == 0) {
        return input;
    }
    for (int seed = 1; seed <= ceil(bench_options.draws); seed++) {
        (recipe->cut_samples > 0 ? append_cut_packets : append_packets)(recipe, seed);
    }
    run_ok("mv new.cs16 '%s.cs16' && mv new.sent '%s.sent'", input.path, input.path);
    return input;
}

void input_release(const struct input *input)
{
    if (bench_options.keep == NULL) {
        run_ok("rm '%s.cs16' '%s.sent'", input->path, input->path);
    }
}

/* The JSON lines of one type. */
static const json_t *lines_of(const char *path, const char *suffix, const char *type)
{
    return json_lines(run_ok("sed -n '/^.\"type\":\"%s\"/p' '%s%s'", type, path, suffix)->out,
                      type);
}

/* Adds to the tally of this message, and returns what it was before. */
static json_int_t tally(json_t *tallies, const json_t *message, int change)
{
    char key[128];
    snprintf(key, sizeof key, "%.0f %.0f %s", number_at(message, "id"), number_at(message, "seq"),
             text_at(message, "data"));
    const json_int_t before = json_integer_value(json_object_get(tallies, key));
    json_object_set_new(tallies, key, json_integer(before + change));
    return before;
}

static double share_of(double part, size_t whole)
{
    return whole > 0 ? part / (double)whole : NAN;
}

struct shares input_score(const struct input *input, const char *json_path)
{
    const json_t *sent = lines_of(input->path, ".sent", "tag");
    const json_t *heard = lines_of(json_path, "", "tag");
    json_t *tallies = json_object();
    for (size_t i = 0; i < json_array_size(sent); i++) {
        tally(tallies, json_array_get(sent, i), 1);
    }
    double right = 0;
    for (size_t i = 0; i < json_array_size(heard); i++) {
        right += tally(tallies, json_array_get(heard, i), -1) > 0;
    }
    json_decref(tallies);
    const json_t *summary = json_summary(run_ok("tail -1 '%s'", json_path)->out);
    const struct run *frames = run_shell("grep -c '^.\"type\":\"frame\"' '%s.sent'", input->path);
    return (struct shares){share_of(number_at(summary, "frames"), strtoul(frames->out, NULL, 10)),
                           share_of(right, json_array_size(sent))};
}
