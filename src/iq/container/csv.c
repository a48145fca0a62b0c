/* The first lines settle the delimiter and the columns. Then every line must fit them, and goes to
 * a spool as floats, so that a bad one is named before anything is decoded. */
#include "iq/container/csv.h"

#include "base/numeric.h"
#include "iq/container/array.h"
#include "iq/container/csv_row.h"
#include "iq/file/file_name.h"
#include "iq/file/lines.h"
#include "iq/file/spool.h"

#include <float.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    FIRST_LINES = 256,    /* that are not blank; titles may take up half of them */
    LEAST_LINES = 8,      /* to know a table by its contents alone */
    LEAST_RISES = 16,     /* in a row, that no noisy signal makes */
    SHEET_ROWS = 1 << 20, /* the most that Excel and LibreOffice hold */
    PENDING_VALUES = 16384,
};

struct table {
    struct cabc_layout *layout;
    struct cabc_lines lines;
    char first[FIRST_LINES][CABC_MAX_LINE_BYTES + 1];
    uint64_t first_numbers[FIRST_LINES];
    size_t first_count;

    char delimiter;
    struct cabc_row model;  /* a typical row of samples */
    struct cabc_row header; /* empty if there is none */
    size_t first_data;      /* in `first` */
    size_t column[CABC_MAX_COLUMNS];
    size_t column_count;
    bool is_complex;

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

static enum cabc_status read_first_lines(struct table *table, struct cabc_error *error)
{
    while (table->first_count < FIRST_LINES) {
        if (cabc_next_line(&table->lines, error) != CABC_OK) {
            return CABC_FAILED;
        }
        if (table->lines.ended) {
            break;
        }
        const char *text = table->lines.text;
        if (text[strspn(text, " \t,;\"")] != '\0') {
            table->first_numbers[table->first_count] = table->lines.number;
            memcpy(table->first[table->first_count++], text, strlen(text) + 1);
        }
    }
    return CABC_OK;
}

/* Numbers count for a way of splitting a line, and other text against it. */
static int score(const struct cabc_row *row)
{
    int total = 0;
    for (size_t i = 0; i < row->count; i++) {
        total += row->cell[i].kind != CABC_CELL_TEXT ? 2 : row->cell[i].length > 0 ? -1 : 0;
    }
    return total;
}

/* The same columns hold numbers as in the model. */
static bool fits(const struct table *table, const struct cabc_row *row)
{
    bool same = row->count == table->model.count;
    for (size_t i = 0; i < row->count && same; i++) {
        same = table->model.cell[i].kind == CABC_CELL_TEXT || row->cell[i].kind != CABC_CELL_TEXT;
    }
    return same;
}

/* The model is the best of three lines that lie past any titles, as one may be damaged. */
static void choose_model(struct table *table)
{
    int best = INT_MIN;
    for (size_t eighths = 4; eighths < 7; eighths++) {
        for (const char *delimiter = "\t;| ,"; *delimiter != '\0'; delimiter++) {
            struct cabc_row row;
            cabc_split_row(table->first[table->first_count * eighths / 8], *delimiter, &row);
            /* Splitting within numbers makes more cells, but seldom only numbers. */
            const bool is_sound = row.count > 0 && score(&row) == 2 * (int)row.count;
            const int merit = score(&row) + (is_sound ? 2 * CABC_MAX_COLUMNS : 0);
            if (merit > best) {
                best = merit;
                table->delimiter = *delimiter;
                table->model = row;
            }
        }
    }
}

static bool has_number(const struct cabc_row *row)
{
    bool found = false;
    for (size_t i = 0; i < row->count; i++) {
        found = found || row->cell[i].kind != CABC_CELL_TEXT;
    }
    return found;
}

/* The header is the last title with a word for each column; it may be a comment. A line with a
 * number after that could as well be a damaged sample. */
static void skip_titles(struct table *table)
{
    uint64_t doubtful_line = 0;
    for (; table->first_data < table->first_count; table->first_data++) {
        struct cabc_row row;
        const char *line = table->first[table->first_data];
        cabc_split_row(line, table->delimiter, &row);
        if (fits(table, &row)) {
            break;
        }
        if (has_number(&row) && doubtful_line == 0) {
            doubtful_line = table->first_numbers[table->first_data];
        }
        cabc_split_row(line + strspn(line, "#% "), table->delimiter, &row);
        /* The last columns may be empty but for their headings. */
        const bool is_wider = row.count > table->model.count && table->header.count == 0;
        if ((row.count == table->model.count || is_wider) && !has_number(&row)) {
            table->header = row;
            doubtful_line = 0;
        }
    }
    if (doubtful_line != 0) {
        cabc_warn(table->layout->file.warnings, "%s:%" PRIu64 ": taken for a title, and left out",
                  table->layout->file.name, doubtful_line);
    }
}

/* What the first rows show of a column. One that keeps rising is a time or an index. */
static bool holds_samples(struct table *table, size_t column)
{
    size_t rises = 0;
    size_t steps = 0;
    double last = NAN;
    for (size_t i = table->first_data; i < table->first_count; i++) {
        struct cabc_row row;
        cabc_split_row(table->first[i], table->delimiter, &row);
        if (fits(table, &row)) {
            rises += creal(row.cell[column].value) > last;
            steps += !isnan(last);
            last = creal(row.cell[column].value);
            if (row.cell[column].kind == CABC_CELL_COMPLEX) {
                table->model.cell[column].kind = CABC_CELL_COMPLEX; /* 0 may be written plainly */
            }
        }
    }
    return table->model.cell[column].kind != CABC_CELL_TEXT &&
           (rises < LEAST_RISES || rises < steps);
}

static bool has_heading(const struct table *table, size_t column, const char *headings)
{
    const struct cabc_cell *cell = &table->header.cell[column];
    return column < table->header.count && cabc_is_listed(headings, cell->text, cell->length);
}

/* Adds the column with one of these headings, or with this number. */
static bool add_column(struct table *table, const char *headings)
{
    for (size_t i = 0; i < table->model.count && table->column_count < CABC_MAX_COLUMNS; i++) {
        char number[24];
        snprintf(number, sizeof number, "%zu", i + 1);
        if ((has_heading(table, i, headings) || strcmp(headings, number) == 0) &&
            table->model.cell[i].kind != CABC_CELL_TEXT) {
            table->column[table->column_count++] = i;
            return true;
        }
    }
    return false;
}

static enum cabc_status choose_columns(struct table *table, struct cabc_error *error)
{
    struct cabc_layout *layout = table->layout;
    size_t found[CABC_MAX_COLUMNS];
    size_t count = 0;
    for (size_t i = 0; i < table->model.count; i++) {
        found[count] = i;
        count += holds_samples(table, i);
    }
    if (cabc_has_selection(layout)) {
        char list[256];
        snprintf(list, sizeof list, "%s", layout->selection);
        for (char *rest = list, *name; (name = strsep(&rest, ",")) != NULL;) {
            if (!add_column(table, name)) {
                return CABC_FAIL(error, CABC_INVALID, "%s: has no column of numbers \"%s\"",
                                 layout->file.name, name);
            }
        }
        layout->selection = NULL;
    } else if (!add_column(table, CABC_NAMES_OF_I) || !add_column(table, CABC_NAMES_OF_Q)) {
        memcpy(table->column, found, count * sizeof *found);
        table->column_count = count;
    } else if (count > 2) {
        cabc_warn(layout->file.warnings,
                  "%s: only columns %zu and %zu are read; --select names more", layout->file.name,
                  table->column[0] + 1, table->column[1] + 1);
    }
    return CABC_OK;
}

static enum cabc_status check_columns(struct table *table, struct cabc_error *error)
{
    const size_t count = table->column_count;
    size_t complex_columns = 0;
    for (size_t i = 0; i < count; i++) {
        complex_columns += table->model.cell[table->column[i]].kind == CABC_CELL_COMPLEX;
    }
    table->is_complex = complex_columns > 0;
    const char *name = table->layout->file.name;
    if (count == 0) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s: no samples in its first %d lines; each line should hold I and Q",
                         name, FIRST_LINES / 2);
    }
    if (count == 1 && !table->is_complex &&
        has_heading(table, table->column[0], CABC_NAMES_OF_I " " CABC_NAMES_OF_Q)) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s: has numbers for only one of I and Q; each line should hold both",
                         name);
    }
    if (count + complex_columns > 2 * CABC_MAX_ANTENNAS ||
        (table->is_complex ? complex_columns != count : count % 2 != 0 && count != 1)) {
        return CABC_FAIL(
            error, CABC_FAILED,
            "%s: has %zu columns of numbers; name those of I and Q, as in --select 2,3", name,
            count);
    }
    return CABC_OK;
}

static enum cabc_status flush(struct table *table, struct cabc_error *error)
{
    const size_t bytes = table->pending_count * sizeof(float);
    table->pending_count = 0;
    return cabc_spool_write(&table->spool, table->spool.size, table->pending, bytes, error);
}

static void put(struct table *table, double value)
{
    table->pending[table->pending_count++] = fabs(value) <= FLT_MAX ? (float)value : INFINITY;
}

static enum cabc_status take_line(struct table *table, const char *line, uint64_t number,
                                  struct cabc_error *error)
{
    struct cabc_row row;
    cabc_split_row(line, table->delimiter, &row);
    if (row.count == 0) {
        return CABC_OK;
    }
    if (table->bad_line != 0) {
        return CABC_FAIL(error, CABC_FAILED, "%s", table->bad_line_error.message);
    }
    bool valid = fits(table, &row);
    for (size_t i = 0; i < table->column_count && valid; i++) {
        valid = table->is_complex || row.cell[table->column[i]].kind == CABC_CELL_REAL;
    }
    if (!valid) {
        table->bad_line = number;
        cabc_error_set(&table->bad_line_error, CABC_FAILED,
                       "%s:%" PRIu64 ": \"%.60s\" is not a row of numbers like the others; correct "
                       "or delete it",
                       table->spool.name, number, line);
        return CABC_OK;
    }
    for (size_t i = 0; i < table->column_count; i++) {
        const struct cabc_cell *cell = &row.cell[table->column[i]];
        put(table, creal(cell->value));
        if (table->is_complex) {
            put(table, cimag(cell->value));
        }
        table->spelling |= cell->spelling;
    }
    if (table->thousands_line == 0 && (table->spelling & CABC_SPELT_LIKE_THOUSANDS) != 0) {
        table->thousands_line = number;
    }
    table->rows++;
    return table->pending_count + 2 * CABC_MAX_ANTENNAS > PENDING_VALUES ? flush(table, error)
                                                                         : CABC_OK;
}

static bool spelt(const struct table *table, unsigned flags)
{
    return (table->spelling & flags) == flags;
}

/* Refuses what could be read in two ways. */
static enum cabc_status check_spelling(const struct table *table, struct cabc_error *error)
{
    const char *name = table->spool.name;
    if (spelt(table, CABC_SPELT_LIKE_THOUSANDS | CABC_SPELT_WHOLE) &&
        !spelt(table, CABC_SPELT_FRACTION)) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s:%" PRIu64 ": a number such as 1,234 or 1.234 stands among whole ones; "
                         "save the file without thousands separators",
                         name, table->thousands_line);
    }
    if (spelt(table, CABC_SPELT_WITH_POINT | CABC_SPELT_WITH_COMMA)) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s: has numbers with points and with commas; save it with one decimal "
                         "mark, and no thousands separators",
                         name);
    }
    if (table->delimiter == ',' && spelt(table, CABC_SPELT_WITH_LEADING_ZERO) &&
        !spelt(table, CABC_SPELT_FRACTION)) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s: commas seem to mark both decimals and columns; save it with "
                         "semicolons, or with decimal points",
                         name);
    }
    return CABC_OK;
}

static enum cabc_status convert(struct table *table, struct cabc_error *error)
{
    struct cabc_lines *lines = &table->lines;
    enum cabc_status status = CABC_OK;
    for (size_t i = table->first_data; i < table->first_count && status == CABC_OK; i++) {
        status = take_line(table, table->first[i], table->first_numbers[i], error);
    }
    while (status == CABC_OK && (status = cabc_next_line(lines, error)) == CABC_OK &&
           !lines->ended) {
        status = take_line(table, lines->text, lines->number, error);
    }
    if (status != CABC_OK || check_spelling(table, error) != CABC_OK) {
        return CABC_FAILED;
    }
    if (table->bad_line != 0) {
        cabc_warn(table->spool.warnings,
                  "%s:%" PRIu64 ": the last line is no sample, and was left out", table->spool.name,
                  table->bad_line);
    }
    if (lines->number == SHEET_ROWS && table->rows < SHEET_ROWS) {
        cabc_warn(table->spool.warnings,
                  "%s: has just as many lines as a spreadsheet holds, so one may have cut it short",
                  table->spool.name);
    }
    return flush(table, error);
}

static enum cabc_status read_table(struct table *table, struct cabc_error *error)
{
    struct cabc_layout *layout = table->layout;
    enum cabc_status status = read_first_lines(table, error);
    if (status != CABC_OK) {
        return status;
    }
    choose_model(table);
    skip_titles(table);
    status = choose_columns(table, error);
    status = status == CABC_OK ? check_columns(table, error) : status;
    status = status == CABC_OK ? cabc_spool_create(&table->spool, &layout->file, error) : status;
    status = status == CABC_OK ? convert(table, error) : status;
    if (cabc_spool_finish(&table->spool, &layout->file, status) != CABC_OK) {
        return status;
    }
    const size_t in_row = table->column_count * (table->is_complex ? 2 : 1);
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
    struct table *table = calloc(1, sizeof *table);
    if (table == NULL) {
        return CABC_OUT_OF_MEMORY(error);
    }
    table->layout = layout;
    table->lines.file = &layout->file;
    const enum cabc_status status = read_table(table, error);
    free(table);
    return status;
}
