/* The output section: what rx writes. An empty file name means none. */
#ifndef CABC_CONFIG_OUTPUT_H
#define CABC_CONFIG_OUTPUT_H

#include "config/key.h"

#include <stdbool.h>
#include <stdint.h>

enum cabc_only {
    CABC_ONLY_ALL,
    CABC_ONLY_TAG,
    CABC_ONLY_FRAME,
};

struct cabc_output_config {
    enum cabc_only only;
    char json[CABC_TEXT_BYTES];
    char pcap[CABC_TEXT_BYTES];
    char record[CABC_TEXT_BYTES];
    char estimates[CABC_TEXT_BYTES];
    int64_t estimates_chips;
    char symbols[CABC_TEXT_BYTES];
    bool console;
    int64_t lines_per_s; /* 0 for no limit */
    bool measure;
    double measure_interval_s;
    char truth[CABC_TEXT_BYTES];
};

extern const struct cabc_key cabc_output_keys[];

#endif
