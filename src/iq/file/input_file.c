#include "iq/file/input_file.h"

#include "base/numeric.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    IDLE_MS = 100,         /* Ctrl-C feels immediate, and waiting costs nothing */
    MAX_HEAD = 1 << 20,    /* far more than any header */
    PIPE_BYTES = 1 << 20,  /* the most that Linux grants; its default holds under 1 ms */
    SKIP_BYTES = 64 << 10, /* discarded at a time */
};

static enum cabc_status examine(struct cabc_input_file *file, struct cabc_error *error)
{
    struct stat about;
    if (fstat(file->descriptor, &about) != 0) {
        return CABC_FAIL(error, CABC_FAILED, "%s: %s", file->name, strerror(errno));
    }
    if (S_ISDIR(about.st_mode)) {
        return CABC_FAIL(error, CABC_FAILED, "%s: is a directory; name a recording in it",
                         file->name);
    }
    if (!S_ISREG(about.st_mode)) {
        file->is_at_path = false;
        fcntl(file->descriptor, F_SETPIPE_SZ, PIPE_BYTES);
        return CABC_OK;
    }
    const off_t origin = lseek(file->descriptor, 0, SEEK_CUR);
    if (origin < 0 || origin >= about.st_size) {
        return CABC_FAIL(error, CABC_FAILED, "%s: the file is empty; it holds no samples",
                         file->name);
    }
    file->is_seekable = file->can_rewind = true;
    file->origin = (uint64_t)origin;
    file->size = file->bytes_stored = (uint64_t)(about.st_size - origin);
    posix_fadvise(file->descriptor, 0, 0, POSIX_FADV_SEQUENTIAL);
    return CABC_OK;
}

enum cabc_status cabc_input_file_open(struct cabc_input_file *file, const char *path,
                                      struct cabc_warnings *warnings, struct cabc_error *error)
{
    const bool is_stdin = strcmp(path, "-") == 0;
    /* Without O_NONBLOCK, opening a named pipe would wait for its writer. */
    const int descriptor = is_stdin ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                    : open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (descriptor < 0) {
        return CABC_FAIL(error, CABC_FAILED, "%s: cannot open it: %s", path, strerror(errno));
    }
    *file = (struct cabc_input_file){.warnings = warnings,
                                     .is_at_path = !is_stdin,
                                     .size = CABC_UNKNOWN_SIZE,
                                     .bytes_stored = CABC_UNKNOWN_SIZE,
                                     .descriptor = descriptor};
    snprintf(file->name, sizeof file->name, "%s", is_stdin ? "stdin" : path);
    return examine(file, error);
}

void cabc_input_file_close(struct cabc_input_file *file)
{
    if (file->name[0] == '\0') {
        return;
    }
    if (file->filter != NULL) {
        file->filter->reset(file);
        cabc_input_file_close(file->below);
        free(file->state);
        free(file->below);
    } else {
        close(file->descriptor);
    }
    cabc_text_free(&file->head);
    file->name[0] = '\0';
}

enum cabc_status cabc_input_file_filter(struct cabc_input_file *file,
                                        const struct cabc_filter *filter, struct cabc_error *error)
{
    struct cabc_input_file *below = malloc(sizeof *below);
    void *state = calloc(1, filter->state_bytes);
    if (below == NULL || state == NULL) {
        free(below);
        free(state);
        return CABC_OUT_OF_MEMORY(error);
    }
    *below = *file;
    *file = (struct cabc_input_file){.warnings = below->warnings,
                                     .can_rewind = below->can_rewind,
                                     .size = CABC_UNKNOWN_SIZE,
                                     .bytes_stored = below->bytes_stored,
                                     .descriptor = -1,
                                     .filter = filter,
                                     .state = state,
                                     .below = below};
    memcpy(file->name, below->name, sizeof file->name);
    return CABC_OK;
}

void cabc_input_file_narrow(struct cabc_input_file *file, uint64_t offset, uint64_t size)
{
    file->origin += offset;
    file->size = size;
    file->is_at_path = false;
}

void cabc_warn_cut_short(const struct cabc_input_file *file)
{
    cabc_warn(file->warnings, "%s: is cut short or damaged; reading what it holds", file->name);
}

/* Takes what read or pread returned. */
static enum cabc_status take_result(const struct cabc_input_file *file, ssize_t count,
                                    struct cabc_bytes_read *result, struct cabc_error *error)
{
    *result = (struct cabc_bytes_read){.count = count > 0 ? (size_t)count : 0, .ended = count == 0};
    if (count < 0 && errno != EAGAIN && errno != EINTR) {
        return CABC_FAIL(error, CABC_FAILED, "%s: cannot read it: %s", file->name, strerror(errno));
    }
    return CABC_OK;
}

static enum cabc_status read_stream(struct cabc_input_file *file, void *bytes, size_t capacity,
                                    int timeout_ms, struct cabc_bytes_read *result,
                                    struct cabc_error *error)
{
    struct pollfd readable = {.fd = file->descriptor, .events = POLLIN};
    enum cabc_status status = CABC_OK;
    *result = (struct cabc_bytes_read){0};
    if (file->filter != NULL) {
        status = file->filter->read(file, bytes, capacity, result, error);
    } else if (poll(&readable, 1, timeout_ms) > 0) {
        status = take_result(file, read(file->descriptor, bytes, capacity), result, error);
    }
    file->position += result->count;
    return status;
}

bool cabc_input_file_await(struct cabc_input_file *file, size_t count, int timeout_ms)
{
    while (!file->is_seekable && !file->head_is_all && file->head.length < count) {
        char piece[4096];
        struct cabc_bytes_read arrived = {0};
        if (file->position != file->head.length || file->head.failed ||
            read_stream(file, piece, sizeof piece, timeout_ms, &arrived, NULL) != CABC_OK) {
            return true; /* there will be no more, and the next read tells why */
        }
        if (arrived.count == 0 && !arrived.ended && file->filter == NULL) {
            return false;
        }
        cabc_text_append(&file->head, piece, arrived.count);
        file->head_is_all = arrived.ended;
    }
    return true;
}

size_t cabc_input_file_peek(struct cabc_input_file *file, uint64_t offset, void *bytes,
                            size_t count)
{
    if (!file->is_seekable) {
        cabc_input_file_await(file, CABC_MIN(offset + count, MAX_HEAD), -1);
    }
    struct cabc_bytes_read result = {0};
    if (file->is_seekable || offset < file->head.length) {
        cabc_input_file_read(file, offset, bytes, count, &result, NULL);
    }
    return result.count;
}

enum cabc_status cabc_input_file_read(struct cabc_input_file *file, uint64_t offset, void *bytes,
                                      size_t capacity, struct cabc_bytes_read *result,
                                      struct cabc_error *error)
{
    *result = (struct cabc_bytes_read){.ended = true};
    if (offset >= (file->head_is_all ? file->head.length : file->size)) {
        return CABC_OK;
    }
    capacity = CABC_MIN(capacity, file->size - offset);
    if (file->is_seekable) {
        const off_t place = (off_t)(file->origin + offset);
        return take_result(file, pread(file->descriptor, bytes, capacity, place), result, error);
    }
    if (offset < file->head.length) {
        *result = (struct cabc_bytes_read){.count = CABC_MIN(capacity, file->head.length - offset)};
        memcpy(bytes, file->head.bytes + offset, result->count);
        return CABC_OK;
    }
    if (offset < file->position) {
        if (!file->can_rewind) {
            return CABC_FAIL(error, CABC_FAILED, "%s: a pipe cannot be read twice", file->name);
        }
        file->filter->reset(file);
        file->position = 0;
    }
    if (offset == file->position) {
        return read_stream(file, bytes, capacity, IDLE_MS, result, error);
    }
    char skipped[SKIP_BYTES];
    const enum cabc_status status = read_stream(
        file, skipped, CABC_MIN(sizeof skipped, offset - file->position), IDLE_MS, result, error);
    result->count = 0;
    return status;
}

enum cabc_status cabc_input_file_fill(struct cabc_input_file *file, uint64_t offset, void *bytes,
                                      size_t capacity, size_t *count, struct cabc_error *error)
{
    struct cabc_bytes_read arrived = {0};
    for (*count = 0; *count < capacity && !arrived.ended; *count += arrived.count) {
        const enum cabc_status status = cabc_input_file_read(
            file, offset + *count, (char *)bytes + *count, capacity - *count, &arrived, error);
        if (status != CABC_OK) {
            return status;
        }
    }
    return CABC_OK;
}
