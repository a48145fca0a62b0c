#include "iq/file/input_file.h"

#include "base/numeric.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    IDLE_MS = 100,         /* Ctrl-C feels immediate, and waiting costs nothing */
    MAX_HEAD = 1 << 20,    /* far more than any header */
    PIPE_BYTES = 1 << 20,  /* the most that Linux grants; its default holds under 1 ms */
    SKIP_BYTES = 64 << 10, /* discarded at a time */
};

const char *cabc_input_file_name(const struct cabc_input_file *file)
{
    return strcmp(file->path, "-") == 0 ? "stdin" : file->path;
}

static enum cabc_status examine(struct cabc_input_file *file, struct cabc_error *error)
{
    const char *name = cabc_input_file_name(file);
    struct stat about;
    if (fstat(file->descriptor, &about) != 0) {
        return CABC_FAIL(error, CABC_FAILED, "%s: %s", name, strerror(errno));
    }
    if (S_ISDIR(about.st_mode)) {
        return CABC_FAIL(error, CABC_FAILED, "%s: is a directory; name a recording in it", name);
    }
    file->is_regular = S_ISREG(about.st_mode);
    if (!file->is_regular) {
        fcntl(file->descriptor, F_SETPIPE_SZ, PIPE_BYTES);
        return CABC_OK;
    }
    const off_t origin = lseek(file->descriptor, 0, SEEK_CUR);
    if (origin < 0 || origin >= about.st_size) {
        return CABC_FAIL(error, CABC_FAILED, "%s: the file is empty; it holds no samples", name);
    }
    file->origin = (uint64_t)origin;
    file->size = (uint64_t)(about.st_size - origin);
    posix_fadvise(file->descriptor, 0, 0, POSIX_FADV_SEQUENTIAL);
    return CABC_OK;
}

enum cabc_status cabc_input_file_open(struct cabc_input_file *file, const char *path,
                                      struct cabc_error *error)
{
    /* Without O_NONBLOCK, opening a named pipe would wait for its writer. */
    const int descriptor = strcmp(path, "-") == 0 ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                                  : open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (descriptor < 0) {
        return CABC_FAIL(error, CABC_FAILED, "%s: cannot open it: %s", path, strerror(errno));
    }
    *file = (struct cabc_input_file){.descriptor = descriptor};
    snprintf(file->path, sizeof file->path, "%s", path);
    return examine(file, error);
}

void cabc_input_file_close(struct cabc_input_file *file)
{
    if (file->path[0] != '\0') {
        close(file->descriptor);
        cabc_text_free(&file->head);
        file->path[0] = '\0';
    }
}

/* As read, but fails with EAGAIN once the time is up. */
static ssize_t read_pipe(struct cabc_input_file *file, void *bytes, size_t capacity, int timeout_ms)
{
    struct pollfd readable = {.fd = file->descriptor, .events = POLLIN};
    const int ready = poll(&readable, 1, timeout_ms);
    if (ready <= 0) {
        errno = ready == 0 ? EAGAIN : errno;
        return -1;
    }
    const ssize_t count = read(file->descriptor, bytes, capacity);
    file->position += count > 0 ? (uint64_t)count : 0;
    return count;
}

bool cabc_input_file_peek(struct cabc_input_file *file, uint64_t offset, void *bytes, size_t count)
{
    const uint64_t size = file->is_regular ? file->size : MAX_HEAD;
    if (offset > size || count > size - offset) {
        return false;
    }
    if (file->is_regular) {
        return pread(file->descriptor, bytes, count, (off_t)(file->origin + offset)) ==
               (ssize_t)count;
    }
    while (file->head.length < offset + count) {
        char piece[4096];
        const ssize_t arrived = read_pipe(file, piece, sizeof piece, -1);
        if (arrived <= 0 || file->head.failed) {
            return false;
        }
        cabc_text_append(&file->head, piece, (size_t)arrived);
    }
    memcpy(bytes, file->head.bytes + offset, count);
    return true;
}

static ssize_t read_at(struct cabc_input_file *file, uint64_t offset, void *bytes, size_t capacity)
{
    if (file->is_regular) {
        return pread(file->descriptor, bytes, capacity, (off_t)(file->origin + offset));
    }
    if (offset < file->head.length) {
        const size_t count = CABC_MIN(capacity, file->head.length - offset);
        memcpy(bytes, file->head.bytes + offset, count);
        return (ssize_t)count;
    }
    if (offset <= file->position) {
        return read_pipe(file, bytes, capacity, IDLE_MS);
    }
    char skipped[SKIP_BYTES];
    const ssize_t count =
        read_pipe(file, skipped, CABC_MIN(sizeof skipped, offset - file->position), IDLE_MS);
    errno = count > 0 ? EAGAIN : errno;
    return count > 0 ? -1 : count;
}

enum cabc_status cabc_input_file_read(struct cabc_input_file *file, uint64_t offset, void *bytes,
                                      size_t capacity, struct cabc_bytes_read *result,
                                      struct cabc_error *error)
{
    const ssize_t count = read_at(file, offset, bytes, capacity);
    *result = (struct cabc_bytes_read){.count = count > 0 ? (size_t)count : 0, .ended = count == 0};
    if (count < 0 && errno != EAGAIN && errno != EINTR) {
        return CABC_FAIL(error, CABC_FAILED, "%s: cannot read it: %s", cabc_input_file_name(file),
                         strerror(errno));
    }
    return CABC_OK;
}
