#include "config/output.h"

#define FIELD(name) offsetof(struct cabc_output_config, name)

const struct cabc_key cabc_output_keys[] = {
    {"output.json", CABC_KEY_TEXT, FIELD(json), NULL, 0, CABC_TEXT_BYTES - 1,
     .help = "file for JSON Lines, or - for stdout"},
    {0},
};
