/* Keeps an output from overwriting an input. */
#ifndef CABC_BASE_SAME_FILE_H
#define CABC_BASE_SAME_FILE_H

#include "base/error.h"

#include <stddef.h>
#include <stdint.h>

/* What tells one regular file from every other; all zero for anything else. */
struct cabc_file_identity {
    uint64_t device;
    uint64_t inode;
};

/* "-" stands for stdin. */
struct cabc_file_identity cabc_identify_input(const char *path);

/* Fails if the output, where "-" stands for stdout, is that file. */
enum cabc_status cabc_check_not_file(const char *output, struct cabc_file_identity input,
                                     struct cabc_error *error);

/* Fails if both paths lead to one regular file, through whatever links. "-" stands for stdout as
 * the output, and for stdin as the input. */
enum cabc_status cabc_check_not_input(const char *output, const char *input,
                                      struct cabc_error *error);

/* Fails if two outputs have one name, or lead to one regular file, or if one cannot be
 * written, so that none is emptied in vain. NULL and "" are no output. */
enum cabc_status cabc_check_distinct_outputs(const char *const *outputs, size_t count,
                                             struct cabc_error *error);

#endif
