/* The source section: what our transmitter, or a recording in its place, sends. */
#ifndef CABC_CONFIG_SOURCE_H
#define CABC_CONFIG_SOURCE_H

#include "config/key.h"

#include <stdbool.h>
#include <stdint.h>

struct cabc_source_config {
    int64_t packets;
};

extern const struct cabc_key cabc_source_keys[];

#endif
