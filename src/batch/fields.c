#include "batch/fields.h"

#include "base/number.h"

#include <math.h>
#include <stdio.h>

struct cabc_fields cabc_fields_split(const char *line)
{
    struct cabc_fields fields = {.start = {line}, .count = 1, .valid = true};
    for (const char *c = line; *c != '\0' && fields.valid; c++) {
        fields.valid = *c > ' ' && *c <= '~' && (*c != ',' || fields.count < CABC_MAX_FIELDS);
        if (fields.valid && *c == ',') {
            fields.start[fields.count++] = c + 1;
        }
    }
    return fields;
}

double cabc_field_real(struct cabc_fields *fields, size_t column)
{
    double value = 0;
    const char *rest = cabc_scan_number(fields->start[column], &value);
    fields->valid = fields->valid && rest != NULL && (*rest == ',' || *rest == '\0') && value >= 0;
    return value;
}

uint64_t cabc_field_whole(struct cabc_fields *fields, size_t column)
{
    const double value = cabc_field_real(fields, column);
    fields->valid = fields->valid && value == floor(value) && value < 0x1p63;
    return fields->valid ? (uint64_t)value : 0;
}

void cabc_field_text(struct cabc_fields *fields, size_t first, size_t end, char *text, size_t size)
{
    const int length = (int)(fields->start[end] - fields->start[first] - 1);
    fields->valid =
        (size_t)snprintf(text, size, "%.*s", length, fields->start[first]) < size && fields->valid;
}
