/* Runs our programs as a user would: from a shell, in a scratch folder. */
#ifndef CABC_TESTS_PROGRAM_H
#define CABC_TESTS_PROGRAM_H

#include "support/testing.h"

#include <jansson.h>
#include <sys/types.h>

/* A path in this test program's own folder, which is removed at exit. Valid for the next 15 calls.
 */
const char *scratch_path(const char *name);

void write_scratch_file(const char *name, const void *contents, size_t size);

/* Writes a cf32 scratch file of a weak tone, with one sample that any transmitter must clamp. */
void write_peak_file(const char *name);

/* Ends a cabc rx command so that it prints the events alone, without the wall clock. */
#define EVENTS " --json - | sed -E '/\"summary\"/d; s/,\"unix_time_s\":[0-9.]+//'"

struct run {
    int exit_code; /* 128 + N after signal N */
    char *out;     /* each has a zero byte after it */
    char *err;
    size_t out_size;
};

/* Runs a bash command line, with pipefail, in the scratch folder. The programs under test come
 * first in PATH, $REPO is the checkout, and $SHARED is ../shared: call shared_path first, so that
 * the test is skipped without it. The result is freed at exit. */
const struct run *run_shell(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Likewise, and fails the test, showing stderr, unless the exit code is 0. */
const struct run *run_ok(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Likewise in the background. Start the line with `exec` for `pid` to be the program's. */
struct job {
    pid_t pid;
    unsigned number;
};

struct job start_shell(const char *format, ...) __attribute__((format(printf, 1, 2)));
const struct run *finish_job(struct job job);

/* Repeats a command line until it succeeds, and fails the test after a minute. */
void wait_until(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Checks the exit code, that stdout is empty, and that stderr is one line that holds the phrase. */
void assert_refused(const struct run *run, int exit_code, const char *phrase);

void assert_contains(const char *text, const char *phrase);

/* The objects of that type, or all for NULL, as an array that is freed at exit. Every line must be
 * valid JSON. */
json_t *json_lines(const char *text, const char *type);

/* Compares two outputs line by line, but for the wall clock and the summary's account of the run.
 */
void assert_same_results(const char *text, const char *expected);

/* Fields that must be there, and of that kind. */
double number_at(const json_t *object, const char *name);
const char *text_at(const json_t *object, const char *name);

/* The one summary among the lines. */
json_t *json_summary(const char *text);

#endif
