/* One key's value: from text into its field, with every check. */
#ifndef CABC_CONFIG_VALUE_H
#define CABC_CONFIG_VALUE_H

#include "base/error.h"
#include "config/key.h"

#include <stdbool.h>

struct cabc_typed_value {
    const char *label; /* the key or the flag, as a message should name it */
    const char *text;
    bool in_hz; /* a flag gives a key in MHz its value in Hz */
};

/* Leaves the field as it was if the value is refused. */
enum cabc_status cabc_value_parse(const struct cabc_key *key, const struct cabc_typed_value *typed,
                                  void *field, struct cabc_error *error);

/* The size of the key's field. */
size_t cabc_value_bytes(const struct cabc_key *key);

struct cabc_allowed_text {
    char text[256];
};

/* What the key takes, such as "1 to 8" or "wifi, ofdm or carrier". */
struct cabc_allowed_text cabc_value_allowed(const struct cabc_key *key);

#endif
