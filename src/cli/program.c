#include "cli/program.h"

#include "cli/arguments.h"
#include "cli/help.h"

#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <poll.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static const char *program_name;

void cabc_note(const char *format, ...)
{
    struct cabc_error note;
    char text[sizeof note.message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    cabc_error_set(&note, CABC_OK, "%s", text);
    fprintf(stderr, "%s: %s\n", program_name, note.message);
}

enum cabc_status cabc_run_command(const struct cabc_command *command, char *const *arguments,
                                  size_t count, struct cabc_error *error)
{
    struct cabc_invocation *invocation = cabc_invocation_parse(command, arguments, count, error);
    if (invocation == NULL) {
        return error->status;
    }
    enum cabc_status status = CABC_OK;
    if (cabc_flag_value(invocation, "help") != NULL) {
        cabc_print_help(command);
    } else if ((status = cabc_invocation_configure(invocation, error)) == CABC_OK) {
        status = command->run(invocation, error);
    }
    cabc_invocation_destroy(invocation);
    return status;
}

/* A file that we open must not take the number of a closed standard stream, and receive its text.
 * So /dev/null takes it, opened in the wrong direction so that every use still fails. */
static void occupy_closed_streams(void)
{
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++) {
        if (fcntl(stream, F_GETFD) < 0) {
            (void)open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY);
        }
    }
}

/* A receiver's buffers suit the longest packet, and mostly stay untouched. Once glibc has seen them
 * freed it takes the next ones from the heap, where calloc must write every page. Setting its
 * threshold stops that, and a low one does so for the middling buffers too. */
static void keep_large_blocks_lazy(void)
{
#ifdef M_MMAP_THRESHOLD
    mallopt(M_MMAP_THRESHOLD, 16 << 10);
#endif
}

static enum cabc_status flush_stdout(struct cabc_error *error)
{
    errno = 0;
    if (fflush(stdout) != 0 || ferror(stdout)) {
        return CABC_FAIL(error, CABC_FAILED, "cannot write to stdout: %s",
                         errno != 0 ? strerror(errno) : "the output is incomplete");
    }
    return CABC_OK;
}

bool cabc_reader_left(const struct cabc_error *error)
{
    struct pollfd out = {.fd = STDOUT_FILENO};
    return strstr(error->message, strerror(EPIPE)) != NULL && poll(&out, 1, 0) > 0;
}

int cabc_main(const char *name,
              enum cabc_status (*run)(char *const *arguments, size_t count,
                                      struct cabc_error *error),
              int argc, char **argv)
{
    program_name = name;
    occupy_closed_streams();
    keep_large_blocks_lazy();
    /* A write that fails must come back as an error, so that the other outputs are finished. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);

    struct cabc_error error = {CABC_FAILED, "failed"};
    enum cabc_status status = CABC_OK;
    if (argc > 1 && (strcmp(argv[1], "--version") == 0 || strcmp(argv[1], "-V") == 0)) {
        printf("%s " CABC_VERSION "\n", name);
    } else {
        status = run(argv + 1, argc > 0 ? (size_t)argc - 1 : 0, &error);
    }
    if (status == CABC_OK) {
        status = flush_stdout(&error);
    }
    if (status != CABC_OK && cabc_reader_left(&error)) {
        status = CABC_OK;
    }
    if (status != CABC_OK) {
        cabc_note("%s", error.message);
    }
    return (int)status;
}
