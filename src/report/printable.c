#include "report/printable.h"

#include "base/numeric.h"
#include "base/text.h"

#include <stdio.h>
#include <string.h>

/* Controls, and the marks that break a line or change the direction of what follows. */
static const struct {
    uint32_t first;
    uint32_t last;
} UNPRINTABLE[] = {{0, 0x1f},        {0x7f, 0x9f},     {0x61c, 0x61c},   {0x200e, 0x200f},
                   {0x2028, 0x202e}, {0x2066, 0x2069}, {0xfeff, 0xfeff}, {0xfff9, 0xffff}};

size_t cabc_printable_length(const uint8_t *bytes, size_t count)
{
    char padded[5] = "";
    memcpy(padded, bytes, CABC_MIN(count, sizeof padded - 1));
    const size_t length = cabc_utf8_length(padded);
    uint32_t code = length > 1 ? bytes[0] & 0xffU >> length : bytes[0];
    for (size_t i = 1; i < length; i++) {
        code = code << 6 | (bytes[i] & 0x3fU);
    }
    for (size_t i = 0; i < CABC_COUNT_OF(UNPRINTABLE); i++) {
        if (code >= UNPRINTABLE[i].first && code <= UNPRINTABLE[i].last) {
            return 0;
        }
    }
    return length;
}

static size_t count_printable(const uint8_t *bytes, size_t count)
{
    size_t printable = 0;
    for (size_t i = 0, length = 0; i < count; i += CABC_MAX(length, 1)) {
        length = cabc_printable_length(bytes + i, count - i);
        printable += length;
    }
    return printable;
}

bool cabc_is_printable(const uint8_t *bytes, size_t count)
{
    return count_printable(bytes, count) == count;
}

struct cabc_quoted cabc_quote_text(const uint8_t *bytes, size_t count)
{
    count = CABC_MIN(count, CABC_QUOTED_BYTES);
    struct cabc_quoted quoted = {"\""};
    char *end = quoted.text + 1;
    for (size_t i = 0, length = 0; i < count; i += CABC_MAX(length, 1)) {
        length = cabc_printable_length(bytes + i, count - i);
        if (length == 0) {
            end += snprintf(end, 5, "\\x%02x", bytes[i]);
        } else {
            end = stpcpy(end, bytes[i] == '"' || bytes[i] == '\\' ? "\\" : "");
            end = mempcpy(end, bytes + i, length);
        }
    }
    *end = '"';
    return quoted;
}

/* Of random bytes 43% are printable, so a few, such as a sensor's reading, must all be. */
static bool looks_like_text(const uint8_t *bytes, size_t count)
{
    const size_t few = 6;
    while (count > 1 && (bytes[count - 1] == '\n' || bytes[count - 1] == '\r')) {
        count--;
    }
    const size_t printable = count_printable(bytes, count);
    return count > few ? 3 * printable >= 2 * count : printable == count;
}

struct cabc_quoted cabc_quote(const uint8_t *bytes, size_t count)
{
    count = CABC_MIN(count, CABC_QUOTED_BYTES);
    if (looks_like_text(bytes, count)) {
        return cabc_quote_text(bytes, count);
    }
    struct cabc_quoted quoted = {{0}};
    for (size_t i = 0; i < count; i++) {
        snprintf(quoted.text + 2 * i, 3, "%02x", bytes[i]);
    }
    return quoted;
}
