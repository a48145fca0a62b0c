/* MATLAB's .mat files of every version, through libmatio. */
#ifndef CABC_IQ_MAT_H
#define CABC_IQ_MAT_H

#include "iq/container/head.h"
#include "iq/file/layout.h"

bool cabc_is_mat(const struct cabc_head *head);

/* Replaces the layout's file with the samples of its one long array, of two named I and Q, or of
 * those selected. A scalar such as `fs` gives the rate. */
enum cabc_status cabc_mat_open(struct cabc_layout *layout, struct cabc_error *error);

#endif
