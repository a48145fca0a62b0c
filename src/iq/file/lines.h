/* Reads a text file of any length line by line, as editors and spreadsheets save it: in UTF-8,
 * UTF-16 or a code page, with or without a byte-order mark, and with any line ending. */
#ifndef CABC_IQ_LINES_H
#define CABC_IQ_LINES_H

#include "iq/file/input_file.h"

#define CABC_MAX_LINE_BYTES 4096

/* Starts out as {.file = ...}. */
struct cabc_lines {
    struct cabc_input_file *file;
    uint64_t number; /* of the line in `text`, from 1 */
    bool ended;      /* there is no further line */
    bool is_whole;   /* whether a line ending followed it */
    char text[CABC_MAX_LINE_BYTES + 1];

    uint64_t offset;
    bool after_return;
    size_t next; /* in `piece` */
    size_t count;
    size_t unit_bytes;
    bool big_endian;
    unsigned char piece[64 << 10];
};

enum cabc_status cabc_next_line(struct cabc_lines *lines, struct cabc_error *error);

/* Turns the start of a file, in place, into text of one byte a character, and returns its length.
 * Returns 0 if it holds control characters, and so is no text. */
size_t cabc_narrow_text(unsigned char *bytes, size_t count);

#endif
