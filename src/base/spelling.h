/* Finding the name that a mistyped one was meant to be. */
#ifndef CABC_BASE_SPELLING_H
#define CABC_BASE_SPELLING_H

#include <stddef.h>

/* How many letters must be added, dropped, changed or exchanged with their neighbour to turn one
 * name into the other. Ignores letter case, and all but the first 64 letters. */
size_t cabc_edit_distance(const char *typed, const char *name);

#endif
