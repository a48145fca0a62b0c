#include "report/outfile.h"

#include "base/numeric.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define BUFFER_BYTES 65536 /* a pipe's capacity */
#define PATIENCE_MS 2000
#define POLL_MS 100

struct cabc_outfile {
    int descriptor;
    int failure;               /* the errno of the first failed write */
    bool (*interrupted)(void); /* set only for a file that has a reader to wait for */
    size_t used;
    char name[256];
    char buffer[BUFFER_BYTES];
};

struct cabc_outfile *cabc_outfile_open(const char *path, struct cabc_error *error)
{
    struct cabc_outfile *file = calloc(1, sizeof *file);
    if (file == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    const bool is_stdout = strcmp(path, "-") == 0;
    snprintf(file->name, sizeof file->name, "%s", is_stdout ? "stdout" : path);
    file->descriptor =
        is_stdout ? STDOUT_FILENO : open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (file->descriptor < 0) {
        cabc_error_set(error, CABC_FAILED, "%s: cannot write: %s", path, strerror(errno));
        free(file);
        return NULL;
    }
    return file;
}

struct cabc_outfile *cabc_outfile_on_stderr(struct cabc_error *error)
{
    struct cabc_outfile *file = cabc_outfile_open("-", error);
    if (file != NULL) {
        file->descriptor = STDERR_FILENO;
        snprintf(file->name, sizeof file->name, "stderr");
    }
    return file;
}

void cabc_outfile_limit_patience(struct cabc_outfile *file, bool (*interrupted)(void))
{
    struct stat kind;
    if (fstat(file->descriptor, &kind) == 0 &&
        (S_ISFIFO(kind.st_mode) || S_ISSOCK(kind.st_mode) || isatty(file->descriptor))) {
        file->interrupted = interrupted;
    }
}

static bool await_reader(const struct cabc_outfile *file)
{
    struct pollfd writable = {.fd = file->descriptor, .events = POLLOUT};
    for (int waited_ms = 0; waited_ms < PATIENCE_MS;) {
        if (poll(&writable, 1, POLL_MS) > 0) {
            return true;
        }
        waited_ms += file->interrupted != NULL && file->interrupted() ? POLL_MS : 0;
    }
    return false;
}

static void write_all(struct cabc_outfile *file, const char *bytes, size_t count)
{
    /* A pipe that polls as writable takes PIPE_BUF bytes without blocking. */
    const size_t most = file->interrupted != NULL ? PIPE_BUF : count;
    bool must_poll = file->interrupted != NULL;
    for (size_t done = 0; done < count && file->failure == 0;) {
        if (must_poll && !await_reader(file)) {
            file->failure = ETIMEDOUT;
            return;
        }
        const ssize_t written = write(file->descriptor, bytes + done, CABC_MIN(count - done, most));
        if (written >= 0) {
            done += (size_t)written;
        } else if (errno == EAGAIN) {
            must_poll = true;
        } else if (errno != EINTR) {
            file->failure = errno;
        }
    }
}

static void empty_buffer(struct cabc_outfile *file)
{
    write_all(file, file->buffer, file->used);
    file->used = 0;
}

void cabc_outfile_overwrite(struct cabc_outfile *file, uint64_t offset, const void *bytes,
                            size_t count)
{
    empty_buffer(file);
    if (file->failure == 0 && pwrite(file->descriptor, bytes, count, (off_t)offset) < 0) {
        file->failure = errno;
    }
}

enum cabc_status cabc_outfile_check(const struct cabc_outfile *file, struct cabc_error *error)
{
    if (file->failure != 0) {
        return CABC_FAIL(
            error, CABC_FAILED, "%s: cannot write: %s; the output is incomplete", file->name,
            file->failure == ETIMEDOUT ? "its reader takes nothing" : strerror(file->failure));
    }
    return CABC_OK;
}

enum cabc_status cabc_outfile_flush(struct cabc_outfile *file, struct cabc_error *error)
{
    empty_buffer(file);
    return cabc_outfile_check(file, error);
}

enum cabc_status cabc_outfile_close(struct cabc_outfile *file, struct cabc_error *error)
{
    if (file == NULL) {
        return CABC_OK;
    }
    empty_buffer(file);
    if (file->descriptor > STDERR_FILENO && close(file->descriptor) != 0 && file->failure == 0) {
        file->failure = errno;
    }
    const enum cabc_status status = cabc_outfile_check(file, error);
    free(file);
    return status;
}

static char *take_room(struct cabc_outfile *file, size_t bytes)
{
    if (BUFFER_BYTES - file->used < bytes) {
        empty_buffer(file);
    }
    file->used += bytes;
    return file->buffer + file->used - bytes;
}

void cabc_put_bytes(struct cabc_outfile *file, const void *bytes, size_t count)
{
    if (count >= BUFFER_BYTES) {
        empty_buffer(file);
        write_all(file, bytes, count);
    } else if (count > 0) {
        memcpy(take_room(file, count), bytes, count);
    }
}

void cabc_put_text(struct cabc_outfile *file, const char *text)
{
    cabc_put_bytes(file, text, strlen(text));
}

/* Writes value / 10^decimals. */
static void put_decimal(struct cabc_outfile *file, uint64_t value, unsigned decimals)
{
    char text[32];
    char *first = text + sizeof text;
    for (unsigned digits = 0; value != 0 || digits <= decimals; digits++) {
        if (digits == decimals && decimals > 0) {
            *--first = '.';
        }
        *--first = (char)('0' + value % 10);
        value /= 10;
    }
    cabc_put_bytes(file, first, (size_t)(text + sizeof text - first));
}

void cabc_put_unsigned(struct cabc_outfile *file, uint64_t value)
{
    put_decimal(file, value, 0);
}

void cabc_put_fixed(struct cabc_outfile *file, double value, unsigned decimals)
{
    static const double scales[] = {1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6};
    const uint64_t scaled = (uint64_t)(fabs(value) * scales[decimals] + 0.5);
    if (value < 0 && scaled != 0) {
        cabc_put_text(file, "-");
    }
    put_decimal(file, scaled, decimals);
}

static char hex_digit(uint8_t nibble)
{
    return (char)(nibble + (nibble < 10 ? '0' : 'a' - 10));
}

static void spell_hex(const uint8_t *restrict bytes, size_t count, char *restrict digits)
{
    for (size_t i = 0; i < count; i++) {
        digits[2 * i] = hex_digit(bytes[i] >> 4);
        digits[2 * i + 1] = hex_digit(bytes[i] & 15);
    }
}

void cabc_put_hex(struct cabc_outfile *file, const uint8_t *bytes, size_t count)
{
    enum {
        RUN = 16
    }; /* a loop of known length becomes vector code */
    for (; count >= RUN; bytes += RUN, count -= RUN) {
        spell_hex(bytes, RUN, take_room(file, 2 * RUN));
    }
    spell_hex(bytes, count, take_room(file, 2 * count));
}

void cabc_put_format(struct cabc_outfile *file, const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    cabc_put_text(file, text);
}
