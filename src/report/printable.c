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

struct cabc_quoted cabc_quote_text(const uint8_t *bytes, size_t count)
{
    struct cabc_quoted quoted = {"\""};
    char *end = quoted.text + 1;
    for (size_t i = 0; i < CABC_MIN(count, CABC_QUOTED_BYTES); i++) {
        if (!cabc_is_printable(&bytes[i], 1)) {
            end += snprintf(end, 5, "\\x%02x", bytes[i]);
        } else if (bytes[i] == '"' || bytes[i] == '\\') {
            end += snprintf(end, 3, "\\%c", bytes[i]);
        } else {
            *end++ = (char)bytes[i];
        }
    }
    *end = '"';
    return quoted;
}

struct cabc_quoted cabc_quote(const uint8_t *bytes, size_t count)
{
    count = CABC_MIN(count, CABC_QUOTED_BYTES);
    /* Of random bytes, 37% are printable. */
    if (3 * count_printable(bytes, count) >= 2 * count) {
        return cabc_quote_text(bytes, count);
    }
    struct cabc_quoted hex = {{0}};
    for (size_t i = 0; i < count; i++) {
        snprintf(hex.text + 2 * i, 3, "%02x", bytes[i]);
    }
    return hex;
}
