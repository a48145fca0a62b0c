/* NumPy's .npy files, as numpy.save writes them. */
#ifndef CABC_IQ_NPY_H
#define CABC_IQ_NPY_H

#include "iq/container/head.h"
#include "iq/file/layout.h"

/* Whether it has records of several fields other than I and Q, as --estimates writes. */
bool cabc_is_npy_table(const struct cabc_head *head);

/* Fills in the layout of its open file. */
enum cabc_status cabc_npy_open(struct cabc_layout *layout, struct cabc_error *error);

/* Writes a header of version 1.0 that fills `size` bytes, a multiple of 64, so that it can be
 * replaced as the array grows. The type and the shape are in Python, with ~ for the byte order. */
void cabc_npy_header(char *header, size_t size, const char *type, bool column_major,
                     const char *shape);

#endif
