/* The source section: what our transmitter, or a recording in its place, sends. */
#ifndef CABC_CONFIG_SOURCE_H
#define CABC_CONFIG_SOURCE_H

#include "config/key.h"

#include <stdbool.h>
#include <stdint.h>

#define CABC_MAX_TRANSMITTERS 4
#define CABC_MAX_NETWORKS 24
#define CABC_MAX_STATIONS (2 * CABC_MAX_NETWORKS)

/* What goes before a network's data. */
enum cabc_protection {
    CABC_PROTECTION_NONE,
    CABC_PROTECTION_CTS_TO_SELF,
    CABC_PROTECTION_RTS_CTS,
    CABC_PROTECTION_MIXED, /* any of those */
};

struct cabc_source_config {
    char file[CABC_TEXT_BYTES];
    int64_t passes;
    int64_t packets;
    double duration_s;
    double gap_us;
    double airtime;
    char data[CABC_TEXT_BYTES];
    int64_t antennas;
    int64_t transmitters;
    double step_db;

    int64_t networks;
    char beacon_rate[CABC_TEXT_BYTES];
    char data_rates[CABC_TEXT_BYTES];
    char control_rates[CABC_TEXT_BYTES];
    enum cabc_protection protection;
};

extern const struct cabc_key cabc_source_keys[];

#endif
