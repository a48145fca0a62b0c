/* The source section: what our transmitter, or a recording in its place, sends. */
#ifndef CABC_CONFIG_SOURCE_H
#define CABC_CONFIG_SOURCE_H

#include "config/key.h"

#include <stdbool.h>
#include <stdint.h>

#define CABC_MAX_TRANSMITTERS 4

struct cabc_source_config {
    char file[CABC_TEXT_BYTES];
    int64_t passes;
    int64_t packets;
    double duration_s;
    double gap_us;
    double airtime;
    char data[CABC_TEXT_BYTES];
    int64_t transmitters;
};

extern const struct cabc_key cabc_source_keys[];

#endif
