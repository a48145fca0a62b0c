/* A buffered output file with fast, locale-free formatting. The first failed write is remembered,
 * later ones are skipped, and flush or close reports it. */
#ifndef CABC_REPORT_OUTFILE_H
#define CABC_REPORT_OUTFILE_H

#include "base/error.h"

#include <stddef.h>
#include <stdint.h>

struct cabc_outfile;

/* "-" is stdout. */
struct cabc_outfile *cabc_outfile_open(const char *path, struct cabc_error *error);

enum cabc_status cabc_outfile_flush(struct cabc_outfile *file, struct cabc_error *error);

/* Flushes and frees the file, which may be NULL. */
enum cabc_status cabc_outfile_close(struct cabc_outfile *file, struct cabc_error *error);

void cabc_put_bytes(struct cabc_outfile *file, const void *bytes, size_t count);
void cabc_put_text(struct cabc_outfile *file, const char *text);
void cabc_put_unsigned(struct cabc_outfile *file, uint64_t value);

/* With 0 to 6 decimals. The magnitude must be below 1e12. */
void cabc_put_fixed(struct cabc_outfile *file, double value, unsigned decimals);

/* Two lower-case digits a byte. */
void cabc_put_hex(struct cabc_outfile *file, const uint8_t *bytes, size_t count);

/* At most 1023 bytes. */
void cabc_put_format(struct cabc_outfile *file, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
