#include "config/carrier.h"

#define FIELD(name) offsetof(struct cabc_carrier_config, name)

const struct cabc_key cabc_carrier_keys[] = {
    {"carrier.k", CABC_KEY_INTEGER, FIELD(k), "8", 1, 1024, .help = "source symbols per tag chip"},
    {0},
};
