/* Finds a file that belongs to the running program, wherever that was built or installed. */
#ifndef CABC_BASE_LOCATE_H
#define CABC_BASE_LOCATE_H

#include <limits.h>
#include <stdbool.h>

/* Tries both paths, which are relative to the program's folder. */
bool cabc_locate(const char *as_built, const char *as_installed, char path[PATH_MAX]);

#endif
