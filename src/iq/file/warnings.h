/* What was amiss in a recording, but did not stop the reading. */
#ifndef CABC_IQ_WARNINGS_H
#define CABC_IQ_WARNINGS_H

#include "base/error.h"

#include <stddef.h>

#define CABC_MAX_WARNINGS 8

struct cabc_warnings {
    struct cabc_error lines[CABC_MAX_WARNINGS];
    size_t count;
};

/* Adds a line, unless it is there already. */
void cabc_warn(struct cabc_warnings *warnings, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
