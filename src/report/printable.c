#include "report/printable.h"

#include "base/numeric.h"

#include <stdio.h>

static size_t count_printable(const uint8_t *bytes, size_t count)
{
    size_t printable = 0;
    for (size_t i = 0; i < count; i++) {
        printable += bytes[i] >= ' ' && bytes[i] <= '~';
    }
    return printable;
}

bool cabc_is_printable(const uint8_t *bytes, size_t count)
{
    return count_printable(bytes, count) == count;
}

struct cabc_quoted cabc_quote(const uint8_t *bytes, size_t count)
{
    count = CABC_MIN(count, CABC_QUOTED_BYTES);
    /* Of random bytes, 37% are printable. */
    const bool is_text = 3 * count_printable(bytes, count) >= 2 * count;
    struct cabc_quoted quoted = {{0}};
    char *end = quoted.text;
    if (is_text) {
        *end++ = '"';
    }
    for (size_t i = 0; i < count; i++) {
        if (!is_text) {
            end += snprintf(end, 3, "%02x", bytes[i]);
        } else if (!cabc_is_printable(&bytes[i], 1)) {
            end += snprintf(end, 5, "\\x%02x", bytes[i]);
        } else if (bytes[i] == '"' || bytes[i] == '\\') {
            end += snprintf(end, 3, "\\%c", bytes[i]);
        } else {
            *end++ = (char)bytes[i];
        }
    }
    if (is_text) {
        *end = '"';
    }
    return quoted;
}
