/* The ber section: the error-rate simulation. */
#ifndef CABC_CONFIG_BER_H
#define CABC_CONFIG_BER_H

#include "config/key.h"

#include <stdbool.h>
#include <stdint.h>

struct cabc_ber_config {
    int64_t trials;
};

extern const struct cabc_key cabc_ber_keys[];

#endif
