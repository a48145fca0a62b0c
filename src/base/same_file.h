/* Keeps an output from overwriting an input. */
#ifndef CABC_BASE_SAME_FILE_H
#define CABC_BASE_SAME_FILE_H

#include "base/error.h"

/* Fails if both paths lead to one regular file, through whatever links. "-" stands for stdout as
 * the output, and for stdin as the input. */
enum cabc_status cabc_check_not_input(const char *output, const char *input,
                                      struct cabc_error *error);

#endif
