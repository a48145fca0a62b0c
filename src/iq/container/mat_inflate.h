/* Copies a MAT-file of level 5 with its variables decompressed. libmatio reads a part of a
 * compressed variable by inflating it from the start, so reading it all part by part would take
 * quadratic time; and it notices neither a bomb nor a file that is cut short. */
#ifndef CABC_IQ_MAT_INFLATE_H
#define CABC_IQ_MAT_INFLATE_H

#include "iq/file/input_file.h"

#define CABC_MAT_HEADER_BYTES 128
#define CABC_MAT_MAX_VARIABLES 4096

/* Replaces the file with the copy, in a spool. */
enum cabc_status cabc_mat_inflate(struct cabc_input_file *file, struct cabc_error *error);

#endif
