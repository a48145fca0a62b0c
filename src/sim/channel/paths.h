/* Draws a room: the paths from each transmit antenna to each receive antenna and to each tag, and
 * from each tag to each receive antenna.
 *
 * Without a delay spread it is the paper's model: equally strong rays a sample apart, and a single
 * one from the tag. Each draw is scaled for the source's spectrum, so that the direct path has its
 * transmitter's level, and the path through a tag the tag's level under that, exactly. */
#ifndef CABC_SIM_CHANNEL_PATHS_H
#define CABC_SIM_CHANNEL_PATHS_H

#include "base/arena.h"
#include "sim/channel/multipath.h"
#include "sim/source/source.h"

/* What the channel needs to know of a tag. */
struct cabc_reflector {
    double level_db;
    double phase_deg; /* against the direct path; NAN for any */
    /* The two load states reflect as mean + 1 and mean - 1. */
    float complex mean;
};

struct cabc_transmitter_paths {
    struct cabc_multipath direct[CABC_MAX_ANTENNAS][CABC_MAX_ANTENNAS]; /* [from][to] */
    double cfo_hz;
};

struct cabc_incident_paths {
    struct cabc_multipath to_tag[CABC_MAX_ANTENNAS]; /* from each antenna of one transmitter */
    /* Scales the path through the tag to its level: [antennas that send - 1][receive antenna]. */
    float gain[CABC_MAX_ANTENNAS][CABC_MAX_ANTENNAS];
};

struct cabc_tag_paths {
    struct cabc_incident_paths *incident; /* for each transmitter */
    struct cabc_multipath from_tag[CABC_MAX_ANTENNAS];
    float complex mean;
};

struct cabc_paths {
    struct cabc_profile forward;     /* of the paths that leave a transmitter */
    struct cabc_profile backscatter; /* of those that leave a tag */
    size_t transmit_antennas;
    size_t receive_antennas;
    size_t tag_count;
    struct cabc_transmitter_paths *transmitters;
    struct cabc_tag_paths *tags;
};

enum cabc_status cabc_paths_draw(struct cabc_paths *paths, const struct cabc_config *config,
                                 const struct cabc_source_info *source,
                                 const struct cabc_reflector *reflectors, size_t tag_count,
                                 struct cabc_arena *arena, struct cabc_error *error);

#endif
