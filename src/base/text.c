#include "base/text.h"

#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void cabc_text_append(struct cabc_text *text, const char *bytes, size_t count)
{
    const size_t needed = text->length + count + 1;
    if (text->bytes == NULL || needed > text->capacity) {
        char *grown = realloc(text->bytes, 2 * needed);
        if (grown == NULL) {
            text->failed = true;
            return;
        }
        text->bytes = grown;
        text->capacity = 2 * needed;
    }
    memcpy(text->bytes + text->length, bytes, count);
    text->length += count;
    text->bytes[text->length] = '\0';
}

void cabc_text_free(struct cabc_text *text)
{
    free(text->bytes);
    *text = (struct cabc_text){0};
}

enum cabc_status cabc_text_read(struct cabc_text *text, const char *path, size_t max_bytes,
                                struct cabc_error *error)
{
    FILE *file = fopen(path, "rbe");
    if (file == NULL) {
        return CABC_FAIL(error, CABC_FAILED, "%s: %s", path, strerror(errno));
    }
    char piece[4096];
    size_t count = 0;
    do {
        count = fread(piece, 1, sizeof piece, file);
        cabc_text_append(text, piece, count);
    } while (count == sizeof piece && text->length <= max_bytes && !text->failed);
    const int cause = ferror(file) ? errno : 0;
    fclose(file);

    if (cause != 0) {
        return CABC_FAIL(error, CABC_FAILED, "%s: %s", path, strerror(cause));
    }
    if (text->length > max_bytes) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s: longer than the limit of %zu MiB; is it the right file?", path,
                         max_bytes >> 20);
    }
    return text->failed ? CABC_OUT_OF_MEMORY(error) : CABC_OK;
}

/* By the byte-order mark or, without one, by the zero bytes of a first character in ASCII. */
static const char *wide_encoding(const struct cabc_text *text)
{
    const unsigned char *b = (const unsigned char *)text->bytes;
    if (text->length >= 4 && b[0] == 0 && b[1] == 0) {
        return "UTF-32BE";
    }
    if (text->length >= 4 && b[2] == 0 && b[3] == 0) {
        return "UTF-32LE";
    }
    if (text->length >= 2 && (b[0] == 0 || (b[0] == 0xfe && b[1] == 0xff))) {
        return "UTF-16BE";
    }
    if (text->length >= 2 && (b[1] == 0 || (b[0] == 0xff && b[1] == 0xfe))) {
        return "UTF-16LE";
    }
    return NULL;
}

static bool convert_to_utf8(struct cabc_text *text, const char *encoding)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1) {
        return false;
    }
    struct cabc_text converted = {0};
    char *in = text->bytes;
    size_t in_left = text->length;
    bool valid = true;
    while (valid && in_left > 0) {
        char piece[4096];
        char *out = piece;
        size_t out_left = sizeof piece;
        valid = iconv(converter, &in, &in_left, &out, &out_left) != (size_t)-1 || errno == E2BIG;
        cabc_text_append(&converted, piece, sizeof piece - out_left);
    }
    iconv_close(converter);
    cabc_text_free(text);
    *text = converted;
    return valid && !converted.failed;
}

static void unify_line_ends(struct cabc_text *text)
{
    static const char byte_order_mark[] = "\xef\xbb\xbf";
    const size_t mark_bytes = sizeof byte_order_mark - 1;
    const char *in = text->bytes;
    while (strncmp(in, byte_order_mark, mark_bytes) == 0) {
        in += mark_bytes;
    }
    char *out = text->bytes;
    for (; *in != '\0'; in++) {
        if (*in != '\r') {
            *out++ = *in;
        } else if (in[1] != '\n' && !(in[1] == '\r' && in[2] == '\n')) {
            *out++ = '\n';
        }
    }
    *out = '\0';
    text->length = (size_t)(out - text->bytes);
}

enum cabc_status cabc_text_normalise(struct cabc_text *text, const char *name,
                                     struct cabc_error *error)
{
    cabc_text_append(text, "", 0);
    if (text->failed) {
        return CABC_OUT_OF_MEMORY(error);
    }
    const char *encoding = wide_encoding(text);
    if ((encoding != NULL && !convert_to_utf8(text, encoding)) || text->bytes == NULL ||
        strlen(text->bytes) != text->length) {
        return CABC_FAIL(error, CABC_FAILED, "%s: not a text file in UTF-8 or UTF-16", name);
    }
    unify_line_ends(text);
    return CABC_OK;
}

size_t cabc_utf8_length(const char *text)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *b = (const unsigned char *)text;
    if (b[0] < 0x80) {
        return 1;
    }
    const size_t length = b[0] >= 0xf0 ? 4 : b[0] >= 0xe0 ? 3 : 2;
    uint32_t code = b[0] & (0xffU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((b[i] & 0xc0) != 0x80) {
            return 0;
        }
        code = code << 6 | (b[i] & 0x3fU);
    }
    const bool surrogate = code >= 0xd800 && code <= 0xdfff;
    return b[0] >= 0xc0 && code >= smallest[length] && code <= 0x10ffff && !surrogate ? length : 0;
}
