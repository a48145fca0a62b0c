/* The output section: what rx writes. */
#ifndef CABC_CONFIG_OUTPUT_H
#define CABC_CONFIG_OUTPUT_H

#include "config/key.h"

#include <stdbool.h>
#include <stdint.h>

struct cabc_output_config {
    char json[CABC_TEXT_BYTES];
};

extern const struct cabc_key cabc_output_keys[];

#endif
