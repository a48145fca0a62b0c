/* Reads a switch file: the tag's load state, one int8 of +1 or -1 for each sample of the source. */
#ifndef CABC_SIM_SWITCH_FILE_H
#define CABC_SIM_SWITCH_FILE_H

#include "base/error.h"

#include <stddef.h>
#include <stdint.h>

struct cabc_switch_file;

/* "-" is stdin. */
struct cabc_switch_file *cabc_switch_file_open(const char *path, struct cabc_error *error);
void cabc_switch_file_close(struct cabc_switch_file *file);

/* A file that ends early, or holds another value, is an error. */
enum cabc_status cabc_switch_file_read(struct cabc_switch_file *file, int8_t *states, size_t count,
                                       struct cabc_error *error);

#endif
