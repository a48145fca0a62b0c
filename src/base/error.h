/* Filling a struct cabc_error. */
#ifndef CABC_BASE_ERROR_H
#define CABC_BASE_ERROR_H

#include <cabc/error.h>

/* Writes the message, with control characters replaced, unless `error` is NULL. */
void cabc_error_set(struct cabc_error *error, enum cabc_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Sets the error and yields its status: `return CABC_FAIL(error, CABC_INVALID, "...")`.
 * A macro, so that static analysis sees which status comes back. */
#define CABC_FAIL(error, status, ...) (cabc_error_set(error, status, __VA_ARGS__), (status))

#define CABC_OUT_OF_MEMORY(error) CABC_FAIL(error, CABC_FAILED, "out of memory")

#endif
