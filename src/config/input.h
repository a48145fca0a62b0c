/* The input section: how to read a recording. */
#ifndef CABC_CONFIG_INPUT_H
#define CABC_CONFIG_INPUT_H

#include "config/key.h"

#include <stdbool.h>
#include <stdint.h>

struct cabc_input_config {
    bool swap_iq;
};

extern const struct cabc_key cabc_input_keys[];

#endif
