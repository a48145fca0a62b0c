#include "iq/container/csv_columns.h"

#include "base/numeric.h"
#include "iq/container/array.h"
#include "iq/file/file_name.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum {
    LEAST_RISES = 16 /* in a row; no noisy signal makes so many */
};

static enum cabc_status read_first_lines(struct cabc_csv_table *table, struct cabc_error *error)
{
    while (table->first_count < CABC_CSV_FIRST_LINES) {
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

bool cabc_csv_row_fits(const struct cabc_csv_table *table, const struct cabc_row *row)
{
    bool same = row->count == table->model.count;
    for (size_t i = 0; i < row->count && same; i++) {
        same = table->model.cell[i].kind == CABC_CELL_TEXT || row->cell[i].kind != CABC_CELL_TEXT;
    }
    return same;
}

/* The model is the best of three lines that lie past any titles, as one may be damaged. */
static void choose_model(struct cabc_csv_table *table)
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
static void skip_titles(struct cabc_csv_table *table)
{
    uint64_t doubtful_line = 0;
    for (; table->first_data < table->first_count; table->first_data++) {
        struct cabc_row row;
        const char *line = table->first[table->first_data];
        cabc_split_row(line, table->delimiter, &row);
        if (cabc_csv_row_fits(table, &row)) {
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

/* A column that keeps rising is a time or an index. On the way, this marks the model's column as
 * complex if any of the first rows is. */
static bool holds_samples(struct cabc_csv_table *table, size_t column)
{
    size_t rises = 0;
    size_t steps = 0;
    double last = NAN;
    for (size_t i = table->first_data; i < table->first_count; i++) {
        struct cabc_row row;
        cabc_split_row(table->first[i], table->delimiter, &row);
        if (cabc_csv_row_fits(table, &row)) {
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

static bool has_heading(const struct cabc_csv_table *table, size_t column, const char *headings)
{
    const struct cabc_cell *cell = &table->header.cell[column];
    return column < table->header.count && cabc_is_listed(headings, cell->text, cell->length);
}

/* Adds the column with one of these headings, or with this number. */
static bool add_column(struct cabc_csv_table *table, const char *headings)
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

static enum cabc_status choose_columns(struct cabc_csv_table *table, struct cabc_error *error)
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

static enum cabc_status check_columns(struct cabc_csv_table *table, struct cabc_error *error)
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
                         name, CABC_CSV_FIRST_LINES / 2);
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

enum cabc_status cabc_csv_find_columns(struct cabc_csv_table *table, struct cabc_error *error)
{
    table->lines.file = &table->layout->file;
    enum cabc_status status = read_first_lines(table, error);
    if (status != CABC_OK) {
        return status;
    }
    choose_model(table);
    skip_titles(table);
    status = choose_columns(table, error);
    return status == CABC_OK ? check_columns(table, error) : status;
}
