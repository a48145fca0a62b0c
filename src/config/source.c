#include "config/source.h"

#define FIELD(name) offsetof(struct cabc_source_config, name)

const struct cabc_key cabc_source_keys[] = {
    {"source.packets", CABC_KEY_INTEGER, FIELD(packets), "100", 1, 1e12, .help = "packets to send"},
    {0},
};
