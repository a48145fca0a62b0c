#include "iq/file/lines.h"

#include <inttypes.h>
#include <string.h>

enum {
    NO_BREAK_SPACE = 0xa0,
    MINUS_SIGN = 0x2212,
    END_OF_FILE_MARK = 0x1a, /* of DOS */
};

struct text_encoding {
    size_t unit_bytes;
    bool big_endian;
    size_t mark_bytes;
};

/* By the byte-order mark or, without one, by the zero bytes of a first character in ASCII. */
static struct text_encoding detect(const unsigned char *b, size_t count)
{
    if (count < 4) {
        return (struct text_encoding){1, false, 0};
    }
    if (memcmp(b, "\xef\xbb\xbf", 3) == 0) {
        return (struct text_encoding){1, false, 3};
    }
    if (b[0] == 0 && b[1] == 0) {
        return (struct text_encoding){4, true, b[2] == 0xfe ? 4 : 0};
    }
    const bool marked = memcmp(b, "\xff\xfe", 2) == 0 || memcmp(b, "\xfe\xff", 2) == 0;
    if (b[2] == 0 && b[3] == 0) {
        return (struct text_encoding){4, false, marked ? 4 : 0};
    }
    const bool wide = marked || b[0] == 0 || b[1] == 0;
    return (struct text_encoding){wide ? 2 : 1, b[0] == 0 || b[0] == 0xfe, marked ? 2 : 0};
}

/* Numbers need only ASCII, so other wide characters become '?'. Returns how many there are. */
static size_t narrow(struct text_encoding encoding, unsigned char *bytes, size_t count)
{
    if (encoding.unit_bytes == 1 && encoding.mark_bytes == 0) {
        return count;
    }
    size_t length = 0;
    for (size_t at = encoding.mark_bytes; at + encoding.unit_bytes <= count;
         at += encoding.unit_bytes) {
        uint32_t code = 0;
        for (size_t i = 0; i < encoding.unit_bytes; i++) {
            code = code << 8 | bytes[at + (encoding.big_endian ? i : encoding.unit_bytes - 1 - i)];
        }
        if (encoding.unit_bytes > 1 && code > 0x7f) {
            code = code == MINUS_SIGN ? '-' : code == NO_BREAK_SPACE ? ' ' : '?';
        }
        bytes[length++] = (unsigned char)code;
    }
    return length;
}

size_t cabc_narrow_text(unsigned char *bytes, size_t count)
{
    const size_t length = narrow(detect(bytes, count), bytes, count);
    for (size_t i = 0; i < length; i++) {
        const bool is_space = bytes[i] >= '\t' && bytes[i] <= '\r';
        if ((bytes[i] < ' ' && !is_space && bytes[i] != END_OF_FILE_MARK) || bytes[i] == 0x7f) {
            return 0;
        }
    }
    return length;
}

static enum cabc_status refill(struct cabc_lines *lines, struct cabc_error *error)
{
    size_t count = 0;
    const enum cabc_status status = cabc_input_file_fill(lines->file, lines->offset, lines->piece,
                                                         sizeof lines->piece, &count, error);
    const struct text_encoding encoding =
        lines->offset == 0 ? detect(lines->piece, count)
                           : (struct text_encoding){lines->unit_bytes, lines->big_endian, 0};
    lines->unit_bytes = encoding.unit_bytes;
    lines->big_endian = encoding.big_endian;
    lines->offset += count;
    lines->count = narrow(encoding, lines->piece, count);
    lines->next = 0;
    return status;
}

enum cabc_status cabc_next_line(struct cabc_lines *lines, struct cabc_error *error)
{
    size_t length = 0;
    lines->is_whole = false;
    while (!lines->is_whole) {
        if (lines->next == lines->count && refill(lines, error) != CABC_OK) {
            return CABC_FAILED;
        }
        if (lines->count == 0) {
            break;
        }
        const unsigned char c = lines->piece[lines->next++];
        const bool ignored = c == END_OF_FILE_MARK || (c == '\n' && lines->after_return);
        lines->after_return = c == '\r';
        lines->is_whole = !ignored && (c == '\r' || c == '\n');
        if (ignored || lines->is_whole) {
            continue;
        }
        if (length == CABC_MAX_LINE_BYTES) {
            return CABC_FAIL(error, CABC_FAILED,
                             "%s:%" PRIu64 ": longer than the limit of %d characters; write one "
                             "sample on each line",
                             lines->file->name, lines->number + 1, CABC_MAX_LINE_BYTES);
        }
        lines->text[length++] = (char)(c != '\0' ? c : '?');
    }
    lines->text[length] = '\0';
    lines->ended = length == 0 && !lines->is_whole;
    lines->number += !lines->ended;
    return CABC_OK;
}
