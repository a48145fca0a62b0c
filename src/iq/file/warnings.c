#include "iq/file/warnings.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void cabc_warn(struct cabc_warnings *warnings, const char *format, ...)
{
    struct cabc_error line;
    char text[sizeof line.message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    cabc_error_set(&line, CABC_OK, "%s", text);
    for (size_t i = 0; i < warnings->count; i++) {
        if (strcmp(warnings->lines[i].message, line.message) == 0) {
            return;
        }
    }
    if (warnings->count < CABC_MAX_WARNINGS) {
        warnings->lines[warnings->count++] = line;
    }
}
