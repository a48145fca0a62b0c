/* Finds from the first lines of a CSV file its delimiter, its titles, and the columns of samples.
 */
#ifndef CABC_IQ_CSV_COLUMNS_H
#define CABC_IQ_CSV_COLUMNS_H

#include "iq/container/csv_row.h"
#include "iq/file/layout.h"
#include "iq/file/lines.h"

/* Lines that are not blank. Titles may take up half of them. */
#define CABC_CSV_FIRST_LINES 256

/* Starts out as {.layout}. */
struct cabc_csv_table {
    struct cabc_layout *layout;
    struct cabc_lines lines; /* goes on after the first lines */
    char first[CABC_CSV_FIRST_LINES][CABC_MAX_LINE_BYTES + 1];
    uint64_t first_numbers[CABC_CSV_FIRST_LINES]; /* their line numbers */
    size_t first_count;
    size_t first_data; /* the index of the first that is no title */

    char delimiter;
    struct cabc_row model;  /* a typical row of samples */
    struct cabc_row header; /* empty if there is none */
    size_t column[CABC_MAX_COLUMNS];
    size_t column_count;
    bool is_complex;
};

enum cabc_status cabc_csv_find_columns(struct cabc_csv_table *table, struct cabc_error *error);

/* Whether the row has as many columns as the model, and numbers wherever that has. */
bool cabc_csv_row_fits(const struct cabc_csv_table *table, const struct cabc_row *row);

#endif
