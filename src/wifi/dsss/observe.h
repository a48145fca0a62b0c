/* Goes through a demodulated packet stretch by stretch, rebuilding the direct path and the source.
 * That is what the tag reader takes. */
#ifndef CABC_WIFI_DSSS_OBSERVE_H
#define CABC_WIFI_DSSS_OBSERVE_H

#include "tag/read/observation.h"
#include "wifi/dsss/replica.h"
#include "wifi/dsss/shaper.h"

struct cabc_dsss_observer {
    struct cabc_dsss_shaper shaper;
    const struct cabc_dsss_packet *packet;
    size_t symbols;               /* microseconds to go through */
    struct cabc_dsss_wave *chips; /* as each antenna receives them */
    float usual_misfit;

    /* The stretch in hand. Its source has our own pulse, and the reader's taps make up for the
     * difference. It may be read CABC_DELAY_REACH samples before and after. */
    struct cabc_dsss_replica replica;
    float complex *source;
};

/* Check the arena afterwards. */
void cabc_dsss_observer_init(struct cabc_dsss_observer *observer,
                             const struct cabc_dsss_packet *packet, struct cabc_arena *arena);

/* Starts on the packet's first `symbols` microseconds. */
void cabc_dsss_observer_start(struct cabc_dsss_observer *observer, size_t symbols);

/* Rebuilds the next stretch, or returns false if there is none. All but the last hold whole chips
 * of a punctual tag. */
bool cabc_dsss_observer_next(struct cabc_dsss_observer *observer);

/* Runs the two above, and adds each stretch to an observation. */
void cabc_dsss_observe(struct cabc_dsss_observer *observer, size_t symbols,
                       struct cabc_observation *observation);

#endif
