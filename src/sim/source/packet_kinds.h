/* The kinds of packet that simulated networks send, from the lists of rates in the configuration.
 * A rate is a value of wifi.phy_rate, with any further wifi keys: "mcs7+ldpc+aggregate=4". */
#ifndef CABC_SIM_SOURCE_PACKET_KINDS_H
#define CABC_SIM_SOURCE_PACKET_KINDS_H

#include "sim/source/modulator.h"

#define CABC_MAX_RATES 16

struct cabc_data_kind {
    struct cabc_modulator full;
    struct cabc_modulator brief; /* such as TCP's acknowledgements */
    struct cabc_modulator ack;   /* a block ACK, if the full packets are A-MPDUs */
};

struct cabc_control_kind {
    struct cabc_modulator rts;
    struct cabc_modulator cts;
};

/* Starts out as {0}. */
struct cabc_packet_kinds {
    struct cabc_modulator beacons[CABC_MAX_NETWORKS];
    struct cabc_data_kind data[CABC_MAX_RATES];
    size_t data_count;
    struct cabc_control_kind control[CABC_MAX_RATES];
    size_t control_count;
    size_t most_antennas;
    size_t most_streams;
};

/* The kinds must be closed even if this fails. */
enum cabc_status cabc_packet_kinds_open(struct cabc_packet_kinds *kinds,
                                        const struct cabc_config *config, struct cabc_arena *arena,
                                        struct cabc_error *error);
void cabc_packet_kinds_close(struct cabc_packet_kinds *kinds);

#endif
