#include "config/radio.h"

#define FIELD(name) offsetof(struct cabc_radio_config, name)

const struct cabc_key cabc_radio_keys[] = {
    {"radio.device", CABC_KEY_TEXT, FIELD(device), "driver=cabcsim", 0, CABC_TEXT_BYTES - 1,
     .help = "SoapySDR device arguments"},
    {0},
};
