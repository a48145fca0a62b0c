#include "config/ber.h"

#define FIELD(name) offsetof(struct cabc_ber_config, name)

const struct cabc_key cabc_ber_keys[] = {
    {"ber.trials", CABC_KEY_INTEGER, FIELD(trials), "100000", 1, 1e15, .help = "trials per point"},
    {0},
};
