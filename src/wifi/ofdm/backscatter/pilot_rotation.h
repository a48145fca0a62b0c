/* Makes the pilots of several 802.11n streams look like those of one.
 *
 * Each stream has its own signs, which rotate from symbol to symbol (IEEE 802.11-2020, 19.3.11.10).
 * With two streams a pilot carries the sum of their channels in one symbol and the difference in
 * the next, and so does the tag's path: the tag reader would take it for two tags. So the tag's
 * path from each stream is estimated here, and each symbol is mirrored until the tag points the
 * same way in all of them. Mirroring keeps the noise white. */
#ifndef CABC_WIFI_OFDM_BACKSCATTER_PILOT_ROTATION_H
#define CABC_WIFI_OFDM_BACKSCATTER_PILOT_ROTATION_H

#include "waveform/tone_observer.h"
#include "wifi/format/mode.h"

enum {
    ROTATION_MAX_PERIOD = 6, /* the pilots of 40 MHz */
    ROTATION_MAX_PATTERNS = PPDU_MAX_STREAMS + ROTATION_MAX_PERIOD,
    ROTATION_TRANSMITTERS = 8,
};

/* [streams][antennas] */
struct cabc_pilot_paths {
    struct cabc_tones at[PPDU_MAX_STREAMS * CABC_MAX_ANTENNAS];
};

struct cabc_rotating_pilots {
    size_t antennas;
    size_t streams;
    size_t symbols;
    float noise_power; /* of one tone */

    /* Each symbol has a pattern of signs, taken against the first stream's. The training symbols
     * have one each, and the rest go round. */
    size_t patterns;
    size_t training;
    cabc_per_tone signs[ROTATION_MAX_PATTERNS][PPDU_MAX_STREAMS];

    struct cabc_pilot_paths direct; /* to begin with, as trained */
    struct cabc_tones *received;    /* [symbols][antennas] */
    float weight[ROTATION_MAX_PATTERNS];
};

/* The tag's paths from the last few transmitters, since one short packet shows them poorly. It
 * starts out as {0}. */
struct cabc_rotation_memory {
    uint64_t packets;
    struct cabc_rotation_record {
        uint64_t seen_at;
        size_t streams;
        float symbols;   /* that the tag's path is worth */
        float certainty; /* log odds that its patterns have the right signs against each other */
        struct cabc_pilot_paths direct;
        struct cabc_pilot_paths tag;
    } record[ROTATION_TRANSMITTERS];
};

/* Leaves one stream's direct path, fitted to the whole packet; what would have been received of
 * it; and the weight of each pattern. */
void cabc_undo_rotation(struct cabc_rotating_pilots *pilots, struct cabc_rotation_memory *memory);

#endif
