/* Estimates and symbols as structured arrays in numpy's .npy format, written record by record.
 * docs/output.md lists the fields. */
#ifndef CABC_REPORT_NPY_H
#define CABC_REPORT_NPY_H

#include "report/origin.h"
#include "report/outfile.h"

/* Starts out as {.file, .origin, .type}, with a file that can seek. */
struct cabc_npy_file {
    struct cabc_outfile *file;
    const struct cabc_origin *origin;
    enum cabc_item_type type; /* CABC_ITEM_ESTIMATES or CABC_ITEM_SYMBOLS */
    size_t antennas;          /* these two come from the first record */
    size_t subcarriers;
    uint64_t records;
    bool has_header;
    uint64_t records_in_header;
};

/* Takes an item of the file's type. */
void cabc_npy_put(struct cabc_npy_file *npy, const struct cabc_item *item);

/* Brings the header up to date, so that the file loads as it stands. */
void cabc_npy_sync(struct cabc_npy_file *npy);

#endif
