/* The radio section: the SoapySDR device. */
#ifndef CABC_CONFIG_RADIO_H
#define CABC_CONFIG_RADIO_H

#include "config/key.h"

#include <stdbool.h>
#include <stdint.h>

struct cabc_radio_config {
    char device[CABC_TEXT_BYTES];
    int64_t wifi_channel;
    double gain_db;
    char gains[CABC_TEXT_BYTES];
    char antenna[CABC_TEXT_BYTES];
    double bandwidth_hz;
    char clock_source[CABC_TEXT_BYTES];
    double lo_offset_hz;
    double stall_s;
    double tx_gain_db;
    char tx_gains[CABC_TEXT_BYTES];
    char tx_antenna[CABC_TEXT_BYTES];
};

extern const struct cabc_key cabc_radio_keys[];

#endif
