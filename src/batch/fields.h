/* Reads back a line of our own CSV, which has no quotes. */
#ifndef CABC_BATCH_FIELDS_H
#define CABC_BATCH_FIELDS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CABC_MAX_FIELDS 128

struct cabc_fields {
    const char *start[CABC_MAX_FIELDS];
    size_t count;
    bool valid; /* any fault clears it, so that one check at the end serves */
};

struct cabc_fields cabc_fields_split(const char *line);

/* Neither may be negative. */
double cabc_field_real(struct cabc_fields *fields, size_t column);
uint64_t cabc_field_whole(struct cabc_fields *fields, size_t column);

/* The columns from `first` to the one before `end`, as they stand. A column follows them. */
void cabc_field_text(struct cabc_fields *fields, size_t first, size_t end, char *text, size_t size);

#endif
