/* Has libconfig parse a configuration as typed, after rewriting it line for line.
 *
 * libconfig wraps integers at 32 bits, accepts an unclosed comment, and may exit on an @include.
 * So every value is put in quotes, to be parsed as `--set` would; comments are dropped; and dotted
 * keys and includes become ordinary settings under names that nobody types. */
#ifndef CABC_CONFIG_SYNTAX_H
#define CABC_CONFIG_SYNTAX_H

#include "base/text.h"

#include <libconfig.h>

struct cabc_syntax_source {
    const char *name; /* for messages */
    /* Reads a file that is included within a value. NULL refuses such includes. */
    enum cabc_status (*read)(void *user, const char *name, struct cabc_text *text,
                             struct cabc_error *error);
    void *user;
};

/* `parsed` must have been initialised. */
enum cabc_status cabc_syntax_parse(const char *typed, const struct cabc_syntax_source *source,
                                   config_t *parsed, struct cabc_error *error);

/* Whether the setting's value is a file to include in its place. */
bool cabc_syntax_is_include(const config_setting_t *setting);

struct cabc_setting_name {
    char text[128];
};

/* The name as typed, with its dots. */
struct cabc_setting_name cabc_syntax_name(const config_setting_t *setting);

#endif
