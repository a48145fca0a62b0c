/* Finds the tags' paths in an observation: the directions in which the channel swings at the pace
 * of chips. It is power iteration on cells of half a chip, so it needs neither the chips nor their
 * timing. */
#ifndef CABC_TAG_READ_PATH_FINDER_H
#define CABC_TAG_READ_PATH_FINDER_H

#include "tag/read/path.h"

#define CABC_MAX_TAGS 8 /* in one packet */

/* What the gain and the phase count for against the shape, which only noise disturbs. */
struct cabc_metric {
    float gain;
    float phase;
};

struct cabc_path_finder {
    const struct cabc_observation *observation;
    struct cabc_path_space space;
    float complex *common; /* per slice: its correlation with the direct path */
    float chip_energy;     /* of the slices of a chip, on average */
    size_t cells;
    float complex *rows;       /* per cell: a path, without slow drift */
    struct cabc_path variance; /* of each real dimension of the rows */
    float noise;               /* the variance of a real dimension over a chip */

    /* Swings are sums of `run` chips with alternating signs, as a spread tag sends them. */
    unsigned run;
    struct cabc_metric metric;
    size_t excluded;
    struct cabc_path exclusion[CABC_MAX_TAGS];

    float *series; /* per cell */
    float *weight; /* per cell */
    float *swing;  /* per chip */
};

void cabc_path_finder_init(struct cabc_path_finder *finder,
                           const struct cabc_observation *observation, struct cabc_arena *arena);

/* Takes up the body of a new observation. Returns false if it has no signal. */
bool cabc_path_finder_begin(struct cabc_path_finder *finder);

/* Sets the run, and the metric with it. */
void cabc_path_finder_set_run(struct cabc_path_finder *finder, unsigned run);

/* From here on, looks only across this path. The run must stay. */
void cabc_path_finder_exclude(struct cabc_path_finder *finder, const struct cabc_path *path);

float cabc_metric_dot(const struct cabc_path_space *space, struct cabc_metric metric,
                      const struct cabc_path *a, const struct cabc_path *b);

/* The matched filter for a path. */
void cabc_metric_filter(const struct cabc_path_space *space, struct cabc_metric metric,
                        const struct cabc_path *path, struct cabc_path *filter);

/* Returns the strength along a path: the power of the swings over that of noise, near 1 if there
 * is no tag. Gives the path the size that this implies. */
float cabc_path_measure(struct cabc_path_finder *finder, struct cabc_path *path);

/* A path to start from, if nothing better is known. */
void cabc_path_guess(const struct cabc_path_finder *finder, struct cabc_path *path);

/* Turns the path toward the strongest swings, and returns as cabc_path_measure. */
float cabc_path_improve(struct cabc_path_finder *finder, struct cabc_path *path);

/* The strength that noise stays under: along a path that was fitted to this packet, or along one
 * that was known beforehand. */
float cabc_chance_strength(const struct cabc_path_finder *finder, bool fitted);

/* The strength that oscillators, amplifiers and the tags that were excluded stay under, given
 * the level that those leak into other directions. */
float cabc_nuisance_strength(const struct cabc_path_finder *finder, float leak);

/* Measures the noise again, without these paths' share of the variance. */
void cabc_path_finder_discount(struct cabc_path_finder *finder, const struct cabc_path *paths,
                               size_t count);

/* Writes the cells' values along a filter. */
void cabc_cells_project(const struct cabc_path_finder *finder, const struct cabc_path *filter,
                        float *series);

/* The sum of the cells, each times its weight. */
void cabc_cells_gather(const struct cabc_path_finder *finder, const float *weight,
                       struct cabc_path *sum);

/* Does to a series what was done to the cells, which takes out slow drift. */
void cabc_cells_high_pass(const struct cabc_path_finder *finder, float *series);

#endif
