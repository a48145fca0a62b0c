#include "config/print.h"

#include "base/number.h"

#include <inttypes.h>
#include <stdio.h>

struct cabc_value_text cabc_config_text(const struct cabc_config *config,
                                        const struct cabc_key *key)
{
    const void *field = cabc_config_field(config, key->name);
    struct cabc_value_text value;
    struct cabc_number_text number;
    const char *text = number.text;
    switch (key->type) {
    case CABC_KEY_BOOL:
        text = *(const bool *)field ? "true" : "false";
        break;
    case CABC_KEY_INTEGER:
        snprintf(number.text, sizeof number.text, "%" PRId64, *(const int64_t *)field);
        break;
    case CABC_KEY_REAL:
    case CABC_KEY_MHZ:
        number = cabc_format_number(*(const double *)field / (key->type == CABC_KEY_MHZ ? 1e6 : 1));
        break;
    case CABC_KEY_CHOICE:
        text = key->choices[*(const int *)field];
        break;
    case CABC_KEY_TEXT:
        text = field;
        break;
    }
    snprintf(value.text, sizeof value.text, "%s", text);
    return value;
}

void cabc_print_quoted(FILE *file, const char *bytes, size_t count)
{
    fputc('"', file);
    for (size_t i = 0; i < count; i++) {
        const unsigned char c = (unsigned char)bytes[i];
        fprintf(file, c < ' ' || c > '~' ? "\\x%02x" : c == '"' || c == '\\' ? "\\%c" : "%c", c);
    }
    fputc('"', file);
}
