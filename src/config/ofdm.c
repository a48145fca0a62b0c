#include "config/ofdm.h"

#define FIELD(name) offsetof(struct cabc_ofdm_config, name)

const struct cabc_key cabc_ofdm_keys[] = {
    {"ofdm.size", CABC_KEY_INTEGER, FIELD(size), "64", 16, 4096, .help = "subcarriers"},
    {0},
};
