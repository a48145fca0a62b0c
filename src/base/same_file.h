/* Keeps an output from overwriting an input. */
#ifndef CABC_BASE_SAME_FILE_H
#define CABC_BASE_SAME_FILE_H

#include "base/error.h"

#include <stddef.h>

/* Fails if both paths lead to one regular file, through whatever links. "-" stands for stdout as
 * the output, and for stdin as the input. */
enum cabc_status cabc_check_not_input(const char *output, const char *input,
                                      struct cabc_error *error);

/* Fails if two outputs have one name, or lead to one regular file. NULL and "" are no output. */
enum cabc_status cabc_check_distinct_outputs(const char *const *outputs, size_t count,
                                             struct cabc_error *error);

#endif
