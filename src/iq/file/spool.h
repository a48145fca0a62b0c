/* A nameless temporary file, for input that cannot be read in place: text, MATLAB's arrays, or a
 * stream whose format needs seeking. It lies in TMPDIR, or else in /var/tmp, as /tmp is often
 * memory. */
#ifndef CABC_IQ_SPOOL_H
#define CABC_IQ_SPOOL_H

#include "iq/file/input_file.h"

#define CABC_MAX_SPOOL_BYTES ((uint64_t)16 << 30)

/* Creates an empty, seekable file under the original's name. */
enum cabc_status cabc_spool_create(struct cabc_input_file *spool,
                                   const struct cabc_input_file *original,
                                   struct cabc_error *error);

enum cabc_status cabc_spool_write(struct cabc_input_file *spool, uint64_t offset, const void *bytes,
                                  size_t count, struct cabc_error *error);

/* If `status` is CABC_OK, closes the original and puts the spool in its place; otherwise closes the
 * spool. Returns `status`. */
enum cabc_status cabc_spool_finish(struct cabc_input_file *spool, struct cabc_input_file *original,
                                   enum cabc_status status);

/* Replaces the file with a copy in a spool. */
enum cabc_status cabc_spool_copy(struct cabc_input_file *file, struct cabc_error *error);

/* Likewise, unless it is seekable already. */
enum cabc_status cabc_make_seekable(struct cabc_input_file *file, struct cabc_error *error);

#endif
