#include "config/input.h"

#define FIELD(name) offsetof(struct cabc_input_config, name)

const struct cabc_key cabc_input_keys[] = {
    {"input.swap_iq", CABC_KEY_BOOL, FIELD(swap_iq), "false", .help = "exchange I and Q"},
    {0},
};
