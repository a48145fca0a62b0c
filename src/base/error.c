#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>

void cabc_error_set(struct cabc_error *error, enum cabc_status status, const char *format, ...)
{
    if (error == NULL) {
        return;
    }
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    error->status = status;

    /* Messages quote file names and file contents, and end up on a terminal. */
    for (unsigned char *c = (unsigned char *)error->message; *c != '\0'; c++) {
        if (*c < ' ' || *c == 0x7f) {
            *c = '?';
        } else if (c[0] == 0xc2 && c[1] >= 0x80 && c[1] <= 0x9f) { /* a C1 control in UTF-8 */
            c[0] = '?';
            c[1] = '?';
        }
    }
}
