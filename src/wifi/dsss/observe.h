/* Hands a demodulated packet to the tag reader: the samples, their replica, and the source. */
#ifndef CABC_WIFI_DSSS_OBSERVE_H
#define CABC_WIFI_DSSS_OBSERVE_H

#include "tag/read/observation.h"
#include "wifi/dsss/modulator.h"
#include "wifi/dsss/replica.h"

enum {
    /* A chip or a symbol begins this far into its table, which has room for any delay. */
    DSSS_WAVE_LEAD_TICKS = 3 * DSSS_SYMBOL_CHIPS * DSSS_CHIP_TICKS,
};

/* The source is rebuilt with our own pulse. The reader's taps make up for the difference. */
struct cabc_dsss_observer {
    float chip[2 * DSSS_WAVE_LEAD_TICKS];
    float symbol[2 * DSSS_WAVE_LEAD_TICKS];
    float complex *source;
};

/* Check the arena afterwards. */
void cabc_dsss_observer_init(struct cabc_dsss_observer *observer, struct cabc_arena *arena);

/* Observes the packet's first `symbols` microseconds. */
void cabc_dsss_observe(const struct cabc_dsss_observer *observer,
                       const struct cabc_dsss_packet *packet, size_t symbols,
                       struct cabc_dsss_replica *replica, struct cabc_observation *observation);

#endif
