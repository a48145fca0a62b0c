#include "support/program.h"

#include "base/arena.h"
#include "base/clock.h"

#include <fcntl.h>
#include <ftw.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define COMMAND_BYTES 8192
#define PATIENCE_S 60 /* generous, for sanitizers on a loaded machine */

static char folder[256];
static struct cabc_arena results;
static json_t *parsed;

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

static void clean_up(void)
{
    nftw(folder, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
    cabc_arena_free(&results);
    json_decref(parsed);
}

static void export_paths(void)
{
    const char *build = getenv("CABC_BUILD");
    char *programs = realpath(build != NULL ? build : "build", NULL);
    char *repository = realpath(".", NULL);
    require(programs != NULL && repository != NULL);
    char text[COMMAND_BYTES];
    const char *search = getenv("PATH");
    snprintf(text, sizeof text, "%s:%s", programs, search != NULL ? search : "/usr/bin:/bin");
    setenv("PATH", text, 1);
    setenv("REPO", repository, 1);
    snprintf(text, sizeof text, "%s/../shared", repository);
    setenv("SHARED", text, 1);
    /* No SoapySDR module but ours, even when a test program is started by hand. */
    setenv("SOAPY_SDR_ROOT", folder, 1);
    unsetenv("SOAPY_SDR_PLUGIN_PATH");
    free(programs);
    free(repository);
}

static void prepare(void)
{
    if (folder[0] != '\0') {
        return;
    }
    const char *parent = getenv("TMPDIR");
    snprintf(folder, sizeof folder, "%s/cabc-test-XXXXXX", parent != NULL ? parent : "/tmp");
    require(mkdtemp(folder) != NULL);
    parsed = json_array();
    atexit(clean_up);
    export_paths();
}

const char *scratch_path(const char *name)
{
    static char paths[16][PATH_MAX];
    static size_t calls;
    prepare();
    char *path = paths[calls++ % 16];
    snprintf(path, PATH_MAX, "%s/%s", folder, name);
    return path;
}

void write_scratch_file(const char *name, const void *contents, size_t size)
{
    FILE *file = fopen(scratch_path(name), "wb");
    require(file != NULL);
    assert_int_equal(fwrite(contents, 1, size, file), size);
    assert_int_equal(fclose(file), 0);
}

static const char *stream_path(unsigned job, const char *stream)
{
    static char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/.job%u.%s", folder, job, stream);
    return path;
}

__attribute__((format(printf, 1, 0))) static struct job start(const char *format, va_list arguments)
{
    static unsigned jobs;
    char command[COMMAND_BYTES];
    require(vsnprintf(command, sizeof command, format, arguments) < (int)sizeof command);
    prepare();
    const unsigned number = jobs++;
    const int input = open("/dev/null", O_RDONLY | O_CLOEXEC);
    const int out = open(stream_path(number, "out"), O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    const int err = open(stream_path(number, "err"), O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    const pid_t pid = fork();
    if (pid == 0) {
        if (dup2(input, STDIN_FILENO) >= 0 && dup2(out, STDOUT_FILENO) >= 0 &&
            dup2(err, STDERR_FILENO) >= 0 && chdir(folder) == 0) {
            execlp("bash", "bash", "-o", "pipefail", "-c", command, (char *)NULL);
        }
        _exit(127);
    }
    require(pid > 0);
    close(input);
    close(out);
    close(err);
    return (struct job){pid, number};
}

static char *collect(unsigned job, const char *stream, size_t *size)
{
    char *contents = read_whole_file(stream_path(job, stream), size);
    char *kept = cabc_arena_alloc(&results, *size + 1, 1);
    require(kept != NULL);
    memcpy(kept, contents, *size);
    free(contents);
    remove(stream_path(job, stream));
    return kept;
}

const struct run *finish_job(struct job job)
{
    int status = 0;
    require(waitpid(job.pid, &status, 0) == job.pid);
    struct run *run = cabc_arena_alloc(&results, 1, sizeof *run);
    require(run != NULL);
    run->exit_code = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
    size_t err_size = 0;
    run->out = collect(job.number, "out", &run->out_size);
    run->err = collect(job.number, "err", &err_size);
    return run;
}

#define START(job, format)                                                                         \
    do {                                                                                           \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        (job) = start(format, arguments);                                                          \
        va_end(arguments);                                                                         \
    } while (0)

struct job start_shell(const char *format, ...)
{
    struct job job;
    START(job, format);
    return job;
}

const struct run *run_shell(const char *format, ...)
{
    struct job job;
    START(job, format);
    return finish_job(job);
}

const struct run *run_ok(const char *format, ...)
{
    struct job job;
    START(job, format);
    const struct run *run = finish_job(job);
    if (run->exit_code != 0) {
        fail_msg("exit code %d from `%s`:\n%s", run->exit_code, format, run->err);
    }
    return run;
}

void wait_until(const char *format, ...)
{
    const double deadline_s = cabc_now_s() + PATIENCE_S;
    const struct run *run = NULL;
    do {
        struct job job;
        START(job, format);
        run = finish_job(job);
        if (run->exit_code == 0) {
            return;
        }
        usleep(50000);
    } while (cabc_now_s() < deadline_s);
    fail_msg("`%s` never succeeded:\n%s%s", format, run->out, run->err);
}

void assert_contains(const char *text, const char *phrase)
{
    if (strstr(text, phrase) == NULL) {
        fail_msg("\"%s\" is not in:\n%.4000s", phrase, text);
    }
}

void assert_refused(const struct run *run, int exit_code, const char *phrase)
{
    assert_contains(run->err, phrase);
    assert_string_equal(run->err + strcspn(run->err, "\n"), "\n");
    assert_string_equal(run->out, "");
    assert_int_equal(run->exit_code, exit_code);
}

json_t *json_lines(const char *text, const char *type)
{
    prepare();
    json_t *objects = json_array();
    json_array_append_new(parsed, objects);
    while (*text != '\0') {
        const size_t length = strcspn(text, "\n");
        json_error_t error;
        json_t *object = json_loadb(text, length, JSON_REJECT_DUPLICATES, &error);
        if (object == NULL || text[length] != '\n') {
            fail_msg("not a whole line of JSON (%s): %.200s", error.text, text);
        }
        if (type == NULL || strcmp(text_at(object, "type"), type) == 0) {
            json_array_append(objects, object);
        }
        json_decref(object);
        text += length + 1;
    }
    return objects;
}

double number_at(const json_t *object, const char *name)
{
    const json_t *value = json_object_get(object, name);
    if (!json_is_number(value)) {
        fail_msg("there is no number \"%s\"", name);
    }
    return json_number_value(value);
}

const char *text_at(const json_t *object, const char *name)
{
    const char *text = json_string_value(json_object_get(object, name));
    if (text == NULL) {
        fail_msg("there is no text \"%s\"", name);
        abort();
    }
    return text;
}

json_t *json_summary(const char *text)
{
    const json_t *summaries = json_lines(text, "summary");
    assert_int_equal(json_array_size(summaries), 1);
    return json_array_get(summaries, 0);
}

void assert_same_results(const char *text, const char *expected)
{
    json_t *const outputs[] = {json_lines(text, NULL), json_lines(expected, NULL)};
    assert_int_equal(json_array_size(outputs[0]), json_array_size(outputs[1]));
    for (size_t i = 0; i < json_array_size(outputs[0]); i++) {
        for (size_t side = 0; side < 2; side++) {
            json_object_del(json_array_get(outputs[side], i), "unix_time_s");
            json_object_del(json_array_get(outputs[side], i), "run");
        }
        if (!json_equal(json_array_get(outputs[0], i), json_array_get(outputs[1], i))) {
            fail_msg("line %zu differs", i + 1);
        }
    }
}

void write_peak_file(const char *name)
{
    static float source[2 * 20000];
    for (size_t i = 10000; i < 30000; i++) {
        source[i] = 0.01f * sinf((float)i);
    }
    source[20000] = 0.15f;
    write_scratch_file(name, source, sizeof source);
}
