/* From settings back to text. */
#ifndef CABC_CONFIG_PRINT_H
#define CABC_CONFIG_PRINT_H

#include "config/config.h"

#include <stdio.h>

struct cabc_value_text {
    char text[CABC_GROUPS_BYTES];
};

/* The key's value, as cabc_config_set takes it. */
struct cabc_value_text cabc_config_text(const struct cabc_config *config,
                                        const struct cabc_key *key);

/* Writes bytes as a string of a configuration file, in printable ASCII. */
void cabc_print_quoted(FILE *file, const char *bytes, size_t count);

#endif
