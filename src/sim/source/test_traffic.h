/* Equal packets at equal gaps, which carry test frames or the user's data. */
#ifndef CABC_SIM_SOURCE_TEST_TRAFFIC_H
#define CABC_SIM_SOURCE_TEST_TRAFFIC_H

#include "sim/source/modulator.h"
#include "sim/source/source.h"
#include "sim/source/test_frame.h"

struct cabc_test_traffic {
    struct cabc_modulator modulator;
    struct cabc_test_frame frame;
    unsigned transmitters;
    uint64_t gap_samples;
    uint64_t sent;

    uint8_t *data; /* NULL for a PRBS */
    size_t data_bytes;
    size_t data_sent;
};

/* Fills in the source's transmitters, and leaves a typical packet's frames in the modulator, which
 * must be closed even if this fails. */
enum cabc_status cabc_test_traffic_open(struct cabc_test_traffic *traffic,
                                        const struct cabc_config *config,
                                        struct cabc_source_info *info, struct cabc_arena *arena,
                                        struct cabc_error *error);

/* How many packets carry the data once. */
uint64_t cabc_test_traffic_data_packets(const struct cabc_test_traffic *traffic);

/* The first packet starts at 0. */
struct cabc_scheduled_packet cabc_test_traffic_next(struct cabc_test_traffic *traffic);

#endif
