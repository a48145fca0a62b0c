/* Rewrites a configuration as typed into one that libconfig reads faithfully, line for line.
 *
 * libconfig wraps integers at 32 bits, accepts an unclosed comment, and may exit on an @include.
 * So every value is put in quotes, to be parsed as `--set` would; comments are dropped; and dotted
 * keys and includes become ordinary settings under names that nobody types. */
#ifndef CABC_CONFIG_SYNTAX_H
#define CABC_CONFIG_SYNTAX_H

#include "base/text.h"

/* Stands for the dot in tag.spreading. */
#define CABC_SYNTAX_DOT '*'

/* Begins the name of a setting whose value is a file to include. */
#define CABC_SYNTAX_INCLUDE "**include"

/* `name` is for messages. */
enum cabc_status cabc_syntax_prepare(const char *typed, const char *name,
                                     struct cabc_text *prepared, struct cabc_error *error);

#endif
