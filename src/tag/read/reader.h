/* The tag reader: from an observation of any waveform to the soft chips of each tag on it, however
 * weak, late or fast the tags are.
 *
 *     cells > paths > trace > timing > chips
 *       ^                                |
 *       +---- successive cancellation ---+
 */
#ifndef CABC_TAG_READ_READER_H
#define CABC_TAG_READ_READER_H

#include "tag/read/path_search.h"

/* What is known of one tag besides its path and its chips, whose common sign is arbitrary. */
struct cabc_tag_reading {
    float level;                               /* its power over the direct path's */
    const struct cabc_recalled_path *recalled; /* of the same path, or NULL */
    bool is_plain; /* whether it stands so far over any nuisance that it must be tags */
};

struct cabc_tag_reader {
    unsigned spreading; /* 0 to find each tag's own */
    struct cabc_observation observation;
    struct cabc_cells cells;
    struct cabc_path_search search;
    struct cabc_trace trace;

    /* These last from packet to packet. */
    struct cabc_path_memory memory;
    struct cabc_timing_memory last_timing; /* of any tag, for a path that is new */
    unsigned last_spreading;

    /* The last reading, the strongest tag first. */
    size_t tags;
    struct cabc_path path[CABC_MAX_TAGS];
    struct cabc_path_estimate estimate[CABC_MAX_TAGS];
    struct cabc_chips chips[CABC_MAX_TAGS];
    float doubt[CABC_MAX_TAGS]; /* of the chips */
    struct cabc_tag_reading reading[CABC_MAX_TAGS];
    bool has_more;            /* whether further tags were plainly there, but could not be parted */
    bool preamble_is_upright; /* as cabc_read_preamble returns */
};

/* The reader starts out as {0}. The other arguments are those of cabc_observation_init. */
void cabc_tag_reader_init(struct cabc_tag_reader *reader, unsigned spreading, size_t antennas,
                          double chip_samples, size_t most_samples, struct cabc_arena *arena);

/* No shorter packet holds a whole header. */
static inline size_t cabc_header_chips(const struct cabc_tag_reader *reader)
{
    return CABC_TAG_LEAD_CHIPS + CABC_TAG_HEADER_SYMBOLS * CABC_MAX(reader->spreading, 1);
}

/* Reads the observation, and returns how many tags it may hold. Nothing is learnt yet, so a better
 * observation of the same packet may follow. */
size_t cabc_read_tags(struct cabc_tag_reader *reader);

/* Learns from a tag of the last reading, with what the link layer made of its chips, and turns it
 * upright. Returns the index of its path in the memory. */
size_t cabc_tag_reader_learn(struct cabc_tag_reader *reader, size_t tag, bool confirmed,
                             float upright_llr);

#endif
