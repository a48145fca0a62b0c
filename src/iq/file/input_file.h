/* The bytes of a file, a pipe or a filter such as a decompressor, by their position.
 *
 * Pipes and filters are streams, which deliver their bytes in order. A stream keeps the bytes that
 * were peeked at; to go back further, a filter starts again and a pipe fails. */
#ifndef CABC_IQ_INPUT_FILE_H
#define CABC_IQ_INPUT_FILE_H

#include "base/text.h"
#include "iq/file/warnings.h"

#include <limits.h>
#include <stdint.h>

#define CABC_UNKNOWN_SIZE UINT64_MAX

struct cabc_bytes_read {
    size_t count;
    bool ended;
};

struct cabc_input_file;

/* Makes a file's bytes from those of `file->below`. */
struct cabc_filter {
    size_t state_bytes; /* at `file->state`, zeroed at first */
    /* Gives the next bytes, as cabc_input_file_read does. */
    enum cabc_status (*read)(struct cabc_input_file *file, void *bytes, size_t capacity,
                             struct cabc_bytes_read *result, struct cabc_error *error);
    /* Frees what the state holds, and goes back to the first byte. */
    void (*reset)(struct cabc_input_file *file);
};

struct cabc_input_file {
    char name[PATH_MAX]; /* for messages: the path, or "stdin"; empty unless open */
    struct cabc_warnings *warnings;
    bool is_seekable; /* not a stream */
    bool can_rewind;
    bool is_at_path;       /* whether opening `name` gives these very bytes */
    uint64_t size;         /* known if it is seekable */
    uint64_t bytes_stored; /* the size before any decompression */

    int descriptor;        /* -1 for a filter */
    uint64_t origin;       /* of a seekable file's first byte, within the descriptor */
    uint64_t position;     /* how much a stream has given */
    struct cabc_text head; /* what was peeked from a stream */
    bool head_is_all;
    const struct cabc_filter *filter;
    void *state;
    struct cabc_input_file *below;
};

/* "-" is stdin. The file must be closed even if this fails. */
enum cabc_status cabc_input_file_open(struct cabc_input_file *file, const char *path,
                                      struct cabc_warnings *warnings, struct cabc_error *error);

/* Also takes one that is {0}. */
void cabc_input_file_close(struct cabc_input_file *file);

/* Turns the file into the filter's output, of unknown size. */
enum cabc_status cabc_input_file_filter(struct cabc_input_file *file,
                                        const struct cabc_filter *filter, struct cabc_error *error);

/* Narrows a seekable file to a part that lies within it. */
void cabc_input_file_narrow(struct cabc_input_file *file, uint64_t offset, uint64_t size);

/* Warns that the file ends before its header says. */
void cabc_warn_cut_short(const struct cabc_input_file *file);

/* Whether the first `count` bytes, or all if there are fewer, can now be peeked at without waiting.
 * Gives up on a signal, or once a pipe has been idle for `timeout_ms`; -1 is for ever. */
bool cabc_input_file_await(struct cabc_input_file *file, size_t count, int timeout_ms);

/* Copies as many of these bytes as exist, and returns how many. From a stream it waits for them,
 * and keeps them for reading; it gives up on a signal, and past the first MiB. */
size_t cabc_input_file_peek(struct cabc_input_file *file, uint64_t offset, void *bytes,
                            size_t count);

/* Reads up to `capacity` bytes. It gives none while a stream skips ahead, if a pipe stays idle for
 * a tenth of a second, or if a signal comes. */
enum cabc_status cabc_input_file_read(struct cabc_input_file *file, uint64_t offset, void *bytes,
                                      size_t capacity, struct cabc_bytes_read *result,
                                      struct cabc_error *error);

/* Likewise, but waits until it has `capacity` bytes or the file ends. */
enum cabc_status cabc_input_file_fill(struct cabc_input_file *file, uint64_t offset, void *bytes,
                                      size_t capacity, size_t *count, struct cabc_error *error);

#endif
