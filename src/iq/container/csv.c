/* The first lines settle the delimiter and the columns. Then every line must fit them, and goes to
 * a spool as floats, so that a bad one is named before anything is decoded. */
#include "iq/container/csv.h"

#include "base/numeric.h"
#include "iq/container/array.h"
#include "iq/container/csv_columns.h"
#include "iq/file/file_name.h"
#include "iq/file/spool.h"

#include <float.h>
#include <inttypes.h>
#include <stdlib.h>

enum {
    LEAST_LINES = 8,      /* to know a table by its contents alone */
    SHEET_ROWS = 1 << 20, /* the most that Excel and LibreOffice hold */
    PENDING_VALUES = 16384,
};

struct conversion {
    struct cabc_csv_table table;
    struct cabc_input_file spool;
    uint64_t rows;
    uint64_t bad_line; /* forgiven if it is the last */
    struct cabc_error bad_line_error;
    unsigned spelling;       /* of all samples so far */
    uint64_t thousands_line; /* the first with a number such as 1,234 */
    float pending[PENDING_VALUES];
    size_t pending_count;
};

bool cabc_is_csv(const struct cabc_head *head)
{
    size_t digits = 0;
    size_t letters = 0;
    size_t lines = 0;
    const size_t length = strlen(head->text);
    /* Titles come first, so only the second half is judged. */
    for (size_t i = 0; i < length; i++) {
        const unsigned char c = (unsigned char)head->text[i];
        digits += i >= length / 2 && c >= '0' && c <= '9';
        letters += i >= length / 2 && c >= 'A';
        lines += c == '\n' || c == '\r';
    }
    return (length > 0 && cabc_has_extension(head->name, "csv tsv")) ||
           (digits > 2 * letters && (lines >= LEAST_LINES || head->count == CABC_HEAD_BYTES) &&
            strpbrk(head->text, "\r\n,") != NULL);
}

static enum cabc_status flush(struct conversion *csv, struct cabc_error *error)
{
    const size_t bytes = csv->pending_count * sizeof(float);
    csv->pending_count = 0;
    return cabc_spool_write(&csv->spool, csv->spool.size, csv->pending, bytes, error);
}

static void put(struct conversion *csv, double value)
{
    csv->pending[csv->pending_count++] = fabs(value) <= FLT_MAX ? (float)value : INFINITY;
}

static enum cabc_status take_line(struct conversion *csv, const char *line, uint64_t number,
                                  struct cabc_error *error)
{
    struct cabc_row row;
    cabc_split_row(line, csv->table.delimiter, &row);
    if (row.count == 0) {
        return CABC_OK;
    }
    if (csv->bad_line != 0) {
        return CABC_FAIL(error, CABC_FAILED, "%s", csv->bad_line_error.message);
    }
    bool valid = cabc_csv_row_fits(&csv->table, &row);
    for (size_t i = 0; i < csv->table.column_count && valid; i++) {
        valid = csv->table.is_complex || row.cell[csv->table.column[i]].kind == CABC_CELL_REAL;
    }
    if (!valid) {
        csv->bad_line = number;
        cabc_error_set(&csv->bad_line_error, CABC_FAILED,
                       "%s:%" PRIu64 ": \"%.60s\" is not a row of numbers like the others; correct "
                       "or delete it",
                       csv->spool.name, number, line);
        return CABC_OK;
    }
    for (size_t i = 0; i < csv->table.column_count; i++) {
        const struct cabc_cell *cell = &row.cell[csv->table.column[i]];
        put(csv, creal(cell->value));
        if (csv->table.is_complex) {
            put(csv, cimag(cell->value));
        }
        csv->spelling |= cell->spelling;
    }
    if (csv->thousands_line == 0 && (csv->spelling & CABC_SPELT_LIKE_THOUSANDS) != 0) {
        csv->thousands_line = number;
    }
    csv->rows++;
    return csv->pending_count + 2 * CABC_MAX_ANTENNAS > PENDING_VALUES ? flush(csv, error)
                                                                       : CABC_OK;
}

static bool spelt(const struct conversion *csv, unsigned flags)
{
    return (csv->spelling & flags) == flags;
}

/* Refuses what could be read in two ways. */
static enum cabc_status check_spelling(const struct conversion *csv, struct cabc_error *error)
{
    const char *name = csv->spool.name;
    if (spelt(csv, CABC_SPELT_LIKE_THOUSANDS | CABC_SPELT_WHOLE) &&
        !spelt(csv, CABC_SPELT_FRACTION)) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s:%" PRIu64 ": a number such as 1,234 or 1.234 stands among whole ones; "
                         "save the file without thousands separators",
                         name, csv->thousands_line);
    }
    if (spelt(csv, CABC_SPELT_WITH_POINT | CABC_SPELT_WITH_COMMA)) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s: has numbers with points and with commas; save it with one decimal "
                         "mark, and no thousands separators",
                         name);
    }
    if (csv->table.delimiter == ',' && spelt(csv, CABC_SPELT_WITH_LEADING_ZERO) &&
        !spelt(csv, CABC_SPELT_FRACTION)) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s: commas seem to mark both decimals and columns; save it with "
                         "semicolons, or with decimal points",
                         name);
    }
    return CABC_OK;
}

static enum cabc_status convert(struct conversion *csv, struct cabc_error *error)
{
    struct cabc_lines *lines = &csv->table.lines;
    enum cabc_status status = CABC_OK;
    for (size_t i = csv->table.first_data; i < csv->table.first_count && status == CABC_OK; i++) {
        status = take_line(csv, csv->table.first[i], csv->table.first_numbers[i], error);
    }
    while (status == CABC_OK && (status = cabc_next_line(lines, error)) == CABC_OK &&
           !lines->ended) {
        status = take_line(csv, lines->text, lines->number, error);
    }
    if (status != CABC_OK || check_spelling(csv, error) != CABC_OK) {
        return CABC_FAILED;
    }
    if (csv->bad_line != 0) {
        cabc_warn(csv->spool.warnings,
                  "%s:%" PRIu64 ": the last line is no sample, and was left out", csv->spool.name,
                  csv->bad_line);
    }
    if (lines->number == SHEET_ROWS && csv->rows < SHEET_ROWS) {
        cabc_warn(csv->spool.warnings,
                  "%s: has just as many lines as a spreadsheet holds, so one may have cut it short",
                  csv->spool.name);
    }
    return flush(csv, error);
}

static enum cabc_status read_table(struct conversion *csv, struct cabc_error *error)
{
    struct cabc_layout *layout = csv->table.layout;
    enum cabc_status status = cabc_csv_find_columns(&csv->table, error);
    status = status == CABC_OK ? cabc_spool_create(&csv->spool, &layout->file, error) : status;
    status = status == CABC_OK ? convert(csv, error) : status;
    if (cabc_spool_finish(&csv->spool, &layout->file, status) != CABC_OK) {
        return status;
    }
    const size_t in_row = csv->table.column_count * (csv->table.is_complex ? 2 : 1);
    if (in_row == 1) {
        cabc_warn_of_real_numbers(layout);
    }
    layout->channels = in_row > 2 ? in_row / 2 : 0;
    layout->encoding = cabc_encoding_of(CABC_CF32);
    layout->end_byte = layout->file.size;
    layout->encoding_is_binding = layout->is_described = true;
    return CABC_OK;
}

enum cabc_status cabc_csv_open(struct cabc_layout *layout, struct cabc_error *error)
{
    /* Unpacking is far faster than parsing, and so finds a compression bomb sooner. */
    if (layout->file.can_rewind && cabc_make_seekable(&layout->file, error) != CABC_OK) {
        return CABC_FAILED;
    }
    struct conversion *csv = calloc(1, sizeof *csv);
    if (csv == NULL) {
        return CABC_OUT_OF_MEMORY(error);
    }
    csv->table.layout = layout;
    const enum cabc_status status = read_table(csv, error);
    free(csv);
    return status;
}
