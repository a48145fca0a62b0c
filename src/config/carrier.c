#include "config/carrier.h"

#define FIELD(name) offsetof(struct cabc_carrier_config, name)

const struct cabc_key cabc_carrier_keys[] = {
    {"carrier.symbol_rate_mhz", CABC_KEY_MHZ, FIELD(symbol_rate_hz), NULL, 0.001, 10,
     .help = "by default 0.5, or a quarter of rate_mhz if that is less"},
    {"carrier.k", CABC_KEY_INTEGER, FIELD(k), "8", 1, CABC_CARRIER_MAX_K,
     .help = "source symbols per tag chip"},
    {"carrier.length", CABC_KEY_INTEGER, FIELD(length), "1028", CABC_CARRIER_MIN_BYTES,
     CABC_CARRIER_MAX_BYTES, .help = "bytes in each frame, with the FCS"},
    {0},
};
