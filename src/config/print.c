#include "config/print.h"

#include "base/number.h"

#include <inttypes.h>
#include <stdio.h>

static struct cabc_value_text text_of(const char *text)
{
    struct cabc_value_text value;
    snprintf(value.text, sizeof value.text, "%s", text);
    return value;
}

static struct cabc_value_text integer_text(int64_t integer)
{
    struct cabc_value_text value;
    snprintf(value.text, sizeof value.text, "%" PRId64, integer);
    return value;
}

struct cabc_value_text cabc_config_text(const struct cabc_config *config,
                                        const struct cabc_key *key)
{
    const void *field = cabc_config_field(config, key->name);
    switch (key->type) {
    case CABC_KEY_BOOL:
        return text_of(*(const bool *)field ? "true" : "false");
    case CABC_KEY_INTEGER:
        return integer_text(*(const int64_t *)field);
    case CABC_KEY_REAL:
        return text_of(cabc_format_number(*(const double *)field).text);
    case CABC_KEY_MHZ:
        return text_of(cabc_format_number(*(const double *)field / 1e6).text);
    case CABC_KEY_CHOICE:
        return text_of(key->choices[*(const int *)field]);
    case CABC_KEY_GROUPS: {
        const struct cabc_groups *groups = field;
        return groups->listed ? text_of(groups->text) : integer_text(groups->count);
    }
    default:
        return text_of(field);
    }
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
