/* Each packet's estimates as one record of a structured array, in numpy's .npy format. */
#ifndef CABC_REPORT_ESTIMATES_H
#define CABC_REPORT_ESTIMATES_H

#include "report/origin.h"
#include "report/outfile.h"

/* Starts out as {.file, .origin}, with a file that can seek. */
struct cabc_estimates_file {
    struct cabc_outfile *file;
    const struct cabc_origin *origin;
    size_t antennas; /* these two come from the first record */
    size_t subcarriers;
    uint64_t records;
    bool has_header;
    uint64_t records_in_header;
};

void cabc_estimates_put(struct cabc_estimates_file *estimates, const struct cabc_item *item);

/* Brings the header up to date, so that the file loads as it stands. */
void cabc_estimates_sync(struct cabc_estimates_file *estimates);

#endif
