/* The bytes of a file or a pipe, by their position. A pipe only goes forward, but for its head. */
#ifndef CABC_IQ_INPUT_FILE_H
#define CABC_IQ_INPUT_FILE_H

#include "base/text.h"

#include <limits.h>
#include <stdint.h>

struct cabc_input_file {
    char path[PATH_MAX]; /* "-" for stdin; empty unless open */
    int descriptor;
    bool is_regular;
    uint64_t size;         /* of a regular file */
    uint64_t origin;       /* where a regular file stood when it became stdin */
    uint64_t position;     /* how much a pipe has given */
    struct cabc_text head; /* what was peeked from a pipe */
};

struct cabc_bytes_read {
    size_t count;
    bool ended;
};

enum cabc_status cabc_input_file_open(struct cabc_input_file *file, const char *path,
                                      struct cabc_error *error);

/* Also takes one that is {0}. */
void cabc_input_file_close(struct cabc_input_file *file);

/* The path, or "stdin". */
const char *cabc_input_file_name(const struct cabc_input_file *file);

/* Whether all of these bytes exist. From a pipe it waits for them, and keeps them for reading; it
 * gives up on a signal, and past the first MiB. */
bool cabc_input_file_peek(struct cabc_input_file *file, uint64_t offset, void *bytes, size_t count);

/* Reads up to `capacity` bytes: none if a pipe stays idle for a tenth of a second, or a signal
 * comes. */
enum cabc_status cabc_input_file_read(struct cabc_input_file *file, uint64_t offset, void *bytes,
                                      size_t capacity, struct cabc_bytes_read *result,
                                      struct cabc_error *error);

#endif
