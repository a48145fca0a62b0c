/* The input section: how to read a recording, and where the channel lies in it. */
#ifndef CABC_CONFIG_INPUT_H
#define CABC_CONFIG_INPUT_H

#include "config/key.h"

#include <stdbool.h>
#include <stdint.h>

struct cabc_input_config {
    char format[CABC_TEXT_BYTES]; /* empty: the recording must tell */
    char select[CABC_TEXT_BYTES]; /* a member, a variable or columns; empty if it is plain */
    int64_t skip_bytes;
    bool swap_iq;
    double offset_hz; /* the channel's centre minus the input's */
    double gain_db;
    double skip_s;
    int64_t start;  /* samples, after skip_s */
    int64_t length; /* samples; 0 for all */
};

extern const struct cabc_key cabc_input_keys[];

#endif
