/* The cabc program: picks the subcommand, runs it, and turns a failure into one line. */
#include "base/spelling.h"
#include "cli/arguments.h"
#include "cli/help.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static const struct cabc_command *const commands[] = {
    &cabc_rx_command,  &cabc_synth_command,   &cabc_tx_command,     &cabc_ber_command,
    &cabc_tag_command, &cabc_devices_command, &cabc_config_command, NULL,
};

void cabc_note(const char *format, ...)
{
    struct cabc_error note;
    char text[sizeof note.message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    cabc_error_set(&note, CABC_OK, "%s", text);
    fprintf(stderr, "cabc: %s\n", note.message);
}

static const struct cabc_command *find_command(const char *name, struct cabc_error *error)
{
    const struct cabc_command *nearest = NULL;
    for (const struct cabc_command *const *command = commands; *command != NULL; command++) {
        if (strcmp((*command)->name, name) == 0) {
            return *command;
        }
        if (nearest == NULL && cabc_edit_distance(name, (*command)->name) <= 1) {
            nearest = *command;
        }
    }
    if (nearest != NULL) {
        cabc_error_set(error, CABC_INVALID, "unknown command \"%.80s\"; did you mean `cabc %s`?",
                       name, nearest->name);
    } else {
        cabc_error_set(error, CABC_INVALID,
                       "unknown command \"%.80s\"; `cabc --help` lists the commands", name);
    }
    return NULL;
}

static enum cabc_status run_command(const struct cabc_command *command, char *const *arguments,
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

static enum cabc_status run(char *const *arguments, size_t count, struct cabc_error *error)
{
    if (count == 0) {
        return CABC_FAIL(error, CABC_INVALID, "no command given; `cabc --help` lists the commands");
    }
    const char *first = arguments[0];
    if (strcmp(first, "--version") == 0 || strcmp(first, "-V") == 0) {
        puts("cabc " CABC_VERSION);
        return CABC_OK;
    }
    const bool wants_help =
        strcmp(first, "--help") == 0 || strcmp(first, "-h") == 0 || strcmp(first, "help") == 0;
    if (wants_help && count == 1) {
        cabc_print_overview(commands);
        return CABC_OK;
    }
    const struct cabc_command *command = find_command(arguments[wants_help ? 1 : 0], error);
    if (command == NULL) {
        return CABC_INVALID;
    }
    if (wants_help) {
        cabc_print_help(command);
        return CABC_OK;
    }
    return run_command(command, arguments + 1, count - 1, error);
}

/* A file that we open must not take the number of a closed standard stream, and receive its text.
 * Opened the wrong way round, the stand-in still fails every use. */
static void occupy_closed_streams(void)
{
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++) {
        if (fcntl(stream, F_GETFD) < 0) {
            (void)open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY);
        }
    }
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

int main(int argc, char **argv)
{
    occupy_closed_streams();
    /* A write that fails must come back as an error, so that the other outputs are finished. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);

    struct cabc_error error = {CABC_FAILED, "failed"};
    enum cabc_status status = run(argv + 1, argc > 0 ? (size_t)argc - 1 : 0, &error);
    if (status == CABC_OK) {
        status = flush_stdout(&error);
    }
    if (status != CABC_OK) {
        cabc_note("%s", error.message);
    }
    return (int)status;
}
