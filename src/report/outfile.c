#include "report/outfile.h"

#include "base/numeric.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define BUFFER_BYTES 65536 /* a pipe's capacity */

struct cabc_outfile {
    int descriptor;
    int failure; /* the errno of the first failed write */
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

static void empty_buffer(struct cabc_outfile *file)
{
    for (size_t done = 0; done < file->used && file->failure == 0;) {
        const ssize_t written = write(file->descriptor, file->buffer + done, file->used - done);
        if (written >= 0) {
            done += (size_t)written;
        } else if (errno == EAGAIN) {
            poll(&(struct pollfd){.fd = file->descriptor, .events = POLLOUT}, 1, -1);
        } else if (errno != EINTR) {
            file->failure = errno;
        }
    }
    file->used = 0;
}

static enum cabc_status status_of(const struct cabc_outfile *file, struct cabc_error *error)
{
    if (file->failure != 0) {
        return CABC_FAIL(error, CABC_FAILED, "%s: cannot write: %s; the output is incomplete",
                         file->name, strerror(file->failure));
    }
    return CABC_OK;
}

enum cabc_status cabc_outfile_flush(struct cabc_outfile *file, struct cabc_error *error)
{
    empty_buffer(file);
    return status_of(file, error);
}

enum cabc_status cabc_outfile_close(struct cabc_outfile *file, struct cabc_error *error)
{
    if (file == NULL) {
        return CABC_OK;
    }
    empty_buffer(file);
    if (file->descriptor != STDOUT_FILENO && close(file->descriptor) != 0 && file->failure == 0) {
        file->failure = errno;
    }
    const enum cabc_status status = status_of(file, error);
    free(file);
    return status;
}

/* Makes room for at least one item, and returns how many of `count` fit. */
static size_t room_for(struct cabc_outfile *file, size_t count, size_t item_bytes)
{
    if (BUFFER_BYTES - file->used < item_bytes) {
        empty_buffer(file);
    }
    return CABC_MIN(count, (BUFFER_BYTES - file->used) / item_bytes);
}

void cabc_put_bytes(struct cabc_outfile *file, const void *bytes, size_t count)
{
    for (size_t done = 0; done < count;) {
        const size_t part = room_for(file, count - done, 1);
        memcpy(file->buffer + file->used, (const char *)bytes + done, part);
        file->used += part;
        done += part;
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
        room_for(file, 1, 2 * RUN);
        spell_hex(bytes, RUN, file->buffer + file->used);
        file->used += 2 * RUN;
    }
    char digits[2 * RUN];
    spell_hex(bytes, count, digits);
    cabc_put_bytes(file, digits, 2 * count);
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
