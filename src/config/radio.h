/* The radio section: the SoapySDR device. */
#ifndef CABC_CONFIG_RADIO_H
#define CABC_CONFIG_RADIO_H

#include "config/key.h"

#include <stdbool.h>
#include <stdint.h>

struct cabc_radio_config {
    char device[CABC_TEXT_BYTES];
};

extern const struct cabc_key cabc_radio_keys[];

#endif
