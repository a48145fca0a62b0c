/* A track is what the link layer knows of one tag: the pieces of its current message, where its
 * next burst should begin, and its clock. A burst does not say whose it is, so it joins the track
 * that explains it best. */
#ifndef CABC_TAG_LINK_TRACK_H
#define CABC_TAG_LINK_TRACK_H

#include "tag/link/assembly.h"
#include "tag/link/burst.h"
#include "tag/link/header.h"

/* One for each size and parity that a header can name. */
struct cabc_tag_slot {
    struct cabc_tag_assembly assembly;
    bool heard;     /* whether a trusted header has pointed here */
    bool delivered; /* whether a message came out since the other parity was last heard */
};

/* A running mean of measurements, each weighed by its precision. */
struct cabc_running_mean {
    double mean;
    double precision;
};

/* Starts out as {0}. */
struct cabc_tag_track {
    uint32_t number;       /* from 1 up, and never used twice; 0 if free */
    int id;                /* -1 until a message has told it */
    uint64_t sample;       /* of its last burst */
    uint64_t confirmed_at; /* in bursts; 0 for never */
    unsigned next_value;   /* as in struct cabc_tag_bookmark */
    struct cabc_tag_hints next_burst;
    struct cabc_running_mean delay_chips;
    struct cabc_running_mean stretch; /* of its chips, against the source's */
    struct cabc_tag_slot slot[2][CABC_TAG_SIZES];
};

/* The first header of a burst, and the upright symbols after it. */
struct cabc_tag_piece {
    struct cabc_tag_place place;
    const float *llr;
    size_t count;
};

/* The log odds that a burst comes from this track's tag, against one not heard before. */
float cabc_track_affinity(const struct cabc_tag_track *track, const struct cabc_tag_burst *burst,
                          const struct cabc_tag_piece *piece);

/* Notes where a burst's last piece began, and how many symbols it had. */
void cabc_track_expect(struct cabc_tag_track *track, struct cabc_tag_place began, size_t symbols);

void cabc_track_add_timing(struct cabc_tag_track *track, const struct cabc_line *timing);

/* Forgets the messages of one parity, and returns how many were heard but never decoded. */
unsigned cabc_track_retire(struct cabc_tag_track *track, unsigned parity);

#endif
