/* A buffered output file with fast, locale-free formatting. The first failed write is remembered,
 * later ones are skipped, and flush or close reports it. */
#ifndef CABC_REPORT_OUTFILE_H
#define CABC_REPORT_OUTFILE_H

#include "base/error.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct cabc_outfile;

/* "-" is stdout. */
struct cabc_outfile *cabc_outfile_open(const char *path, struct cabc_error *error);

struct cabc_outfile *cabc_outfile_on_stderr(struct cabc_error *error);

/* Once `interrupted` says so, a pipe or terminal that takes nothing for two seconds has failed. */
void cabc_outfile_limit_patience(struct cabc_outfile *file, bool (*interrupted)(void));

/* Whether a write has failed so far. */
enum cabc_status cabc_outfile_check(const struct cabc_outfile *file, struct cabc_error *error);

/* Replaces bytes that were put earlier. Fails the file unless it can seek. */
void cabc_outfile_overwrite(struct cabc_outfile *file, uint64_t offset, const void *bytes,
                            size_t count);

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
