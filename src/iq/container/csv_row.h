/* Splits one line of a CSV file into cells, and reads the numbers in them. */
#ifndef CABC_IQ_CSV_ROW_H
#define CABC_IQ_CSV_ROW_H

#include <complex.h>
#include <stdbool.h>
#include <stddef.h>

#define CABC_MAX_COLUMNS 64

/* How a cell's numbers are written, as flags. */
enum cabc_spelling {
    CABC_SPELT_WHOLE = 1,          /* 15 */
    CABC_SPELT_FRACTION = 2,       /* 0.25, which can only be one */
    CABC_SPELT_LIKE_THOUSANDS = 4, /* 1.234 or 1,234 */
    CABC_SPELT_WITH_POINT = 8,
    CABC_SPELT_WITH_COMMA = 16,
    CABC_SPELT_WITH_LEADING_ZERO = 32, /* 025, as when a decimal comma was taken for a delimiter */
};

struct cabc_cell {
    const char *text; /* within the line, without quotes and spaces */
    size_t length;
    enum {
        CABC_CELL_TEXT,
        CABC_CELL_REAL,
        CABC_CELL_COMPLEX, /* 1+2i or (1+2j) */
    } kind;
    double complex value;
    unsigned spelling;
};

struct cabc_row {
    size_t count; /* without empty cells at the end; 0 for a blank line or a comment */
    struct cabc_cell cell[CABC_MAX_COLUMNS];
};

/* A delimiter of ' ' stands for any run of spaces. Further columns than the limit stay in the last
 * cell. */
void cabc_split_row(const char *line, char delimiter, struct cabc_row *row);

#endif
