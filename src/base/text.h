/* Text that grows, and text files as editors save them. */
#ifndef CABC_BASE_TEXT_H
#define CABC_BASE_TEXT_H

#include "base/error.h"

#include <stdbool.h>
#include <stddef.h>

/* Starts out as {0}. After an append that did not fail, a zero byte follows the text. */
struct cabc_text {
    char *bytes;
    size_t length;
    size_t capacity;
    bool failed; /* whether memory ever ran out, so that one check serves all appends */
};

void cabc_text_append(struct cabc_text *text, const char *bytes, size_t count);
void cabc_text_free(struct cabc_text *text);

/* Appends a whole file or pipe, and refuses one of more than `max_bytes`. */
enum cabc_status cabc_text_read(struct cabc_text *text, const char *path, size_t max_bytes,
                                struct cabc_error *error);

/* Turns UTF-16 and UTF-32 into UTF-8, drops a byte-order mark, and ends every line in \n alone.
 * Refuses what is not text. `name` is for messages. */
enum cabc_status cabc_text_normalise(struct cabc_text *text, const char *name,
                                     struct cabc_error *error);

/* The bytes of the UTF-8 character that starts the text, or 0 if it is malformed. */
size_t cabc_utf8_length(const char *text);

#endif
