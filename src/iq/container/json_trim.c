#include "iq/container/json_trim.h"

#include "base/numeric.h"

#include <string.h>

/* Returns what follows the string that opens here. */
static char *mend_string(char *at)
{
    for (at++; *at != '\0' && *at != '"';) {
        at += at[0] == '\\' && at[1] != '\0';
        const size_t length = cabc_utf8_length(at);
        if (length == 0) {
            *at = '?';
        }
        at += length;
    }
    return at + (*at == '"');
}

/* Python writes these for numbers that are not finite. As an empty string, such a value spoils
 * only the field that holds it. */
static void mend_number(char *at)
{
    static const char *const words[] = {"NaN", "Infinity", "-Infinity"};
    for (size_t i = 0; i < CABC_COUNT_OF(words); i++) {
        if (*at == words[i][0] && strncmp(at, words[i], strlen(words[i])) == 0) {
            memset(at, ' ', strlen(words[i]));
            at[0] = at[1] = '"';
        }
    }
}

size_t cabc_json_trim(struct cabc_text *text, const char *quoted_key)
{
    char *out = text->bytes;
    size_t depth = 0;
    size_t deepest = 0;
    bool under_key = false;
    for (char *at = text->bytes; *at != '\0';) {
        mend_number(at);
        const char *next = *at == '"' ? mend_string(at) : at + 1;
        const size_t length = (size_t)(next - at);
        if (*at == '"' && depth == 1) {
            under_key = strncmp(at, quoted_key, strlen(quoted_key)) == 0;
        }
        depth -= (*at == ']' || *at == '}') && depth > 0;
        const bool kept = !under_key || depth <= 1 || *at == '\n';
        depth += *at == '[' || *at == '{';
        deepest = CABC_MAX(deepest, depth);
        if (kept) {
            memmove(out, at, length);
            out += length;
        }
        at += length;
    }
    *out = '\0';
    text->length = (size_t)(out - text->bytes);
    return deepest;
}
