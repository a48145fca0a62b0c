/* Finds a tag's path in the cells: the direction in which the channel swings most at the pace of
 * chips. It is power iteration, so it needs neither the chips nor their timing. */
#ifndef CABC_TAG_READ_PATH_FINDER_H
#define CABC_TAG_READ_PATH_FINDER_H

#include "tag/read/cells.h"

struct cabc_path_finder {
    const struct cabc_cells *cells;
    /* A swing is the sum of `run` chips with alternating signs, as a spread tag sends them. One
     * begins at every cell, and those of one parity fit the tag's chips better. */
    unsigned run;
    float *swing;
    size_t swings;
    size_t parity;
    struct cabc_metric metric;
    size_t excluded;
    struct cabc_path exclusion[CABC_MAX_TAGS];
};

void cabc_path_finder_init(struct cabc_path_finder *finder, const struct cabc_cells *cells,
                           struct cabc_arena *arena);

/* Starts on the cells as they now are, with nothing excluded. */
void cabc_path_finder_begin(struct cabc_path_finder *finder);

/* Sets the run, a power of two, and the metric with it. */
void cabc_path_finder_set_run(struct cabc_path_finder *finder, unsigned run);

/* From here on, looks only in directions orthogonal to this path. The run must not change. */
void cabc_path_finder_exclude(struct cabc_path_finder *finder, const struct cabc_path *path);

/* Returns the strength along a path: the power of the swings over that of noise, near 1 if there
 * is no tag. Gives the path the size that this implies. */
float cabc_path_measure(struct cabc_path_finder *finder, struct cabc_path *path);

/* Writes the path of the strongest swings, and returns as cabc_path_measure. */
float cabc_path_discover(struct cabc_path_finder *finder, struct cabc_path *path);

/* The same, from the path that is there instead of a guess. */
float cabc_path_improve(struct cabc_path_finder *finder, struct cabc_path *path);

/* The strength that noise stays under: along a path that was fitted to this packet, or along one
 * that was known beforehand. */
float cabc_chance_strength(const struct cabc_path_finder *finder, bool fitted);

/* The strength that oscillators and amplifiers stay under. */
float cabc_nuisance_strength(const struct cabc_path_finder *finder);

#endif
