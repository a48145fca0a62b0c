/* An observation summed into cells of half a chip, each of them a path, with slow drift taken out.
 * Cells need no timing, so the tags' paths are sought here. Tags whose chips have been read are
 * cancelled from what the cells give out. */
#ifndef CABC_TAG_READ_CELLS_H
#define CABC_TAG_READ_CELLS_H

#include "tag/read/path.h"

#define CABC_MAX_TAGS 8 /* in one packet */

struct cabc_cells {
    const struct cabc_observation *observation;
    struct cabc_path_space space;
    size_t count;
    size_t capacity;
    float complex *rows;
    uint32_t *first_slice;     /* of each cell */
    cabc_axis_sums *sums;      /* of its slices */
    float complex *common;     /* each slice's correlation along the direct path, on its scale */
    float *energy;             /* of each cell, against the usual */
    float chip_energy;         /* of the slices of a chip, on average */
    struct cabc_path variance; /* of each real dimension of the rows */
    float noise;               /* the variance of a real dimension over a chip */

    /* For each tag that has been read: its mean state in each cell and, if the source has an edge
     * leak, its flips there. */
    size_t known;
    float *state[CABC_MAX_TAGS];
    float *flips[CABC_MAX_TAGS];
    float inverse_gram[CABC_MAX_TAGS][CABC_MAX_TAGS]; /* of the states */
};

void cabc_cells_init(struct cabc_cells *cells, const struct cabc_observation *observation,
                     struct cabc_arena *arena);

/* Fills the cells from the body of a new observation. Returns false if it has no signal. */
bool cabc_cells_fill(struct cabc_cells *cells);

/* A slice's sums, with all of its gain and phase. */
static inline cabc_axis_sums cabc_slice_sums(const struct cabc_cells *cells, size_t slice)
{
    const float complex common = cells->common[slice];
    return cells->observation->body.slice[slice] +
           (cabc_axes){crealf(common), cimagf(common), 0, 0};
}

/* Measures the noise again, without these paths' share of the variance. */
void cabc_cells_discount(struct cabc_cells *cells, const struct cabc_path *paths, size_t count);

/* Writes the cells' values along a filter. */
void cabc_cells_project(const struct cabc_cells *cells, const struct cabc_path *filter,
                        float *series);

/* Likewise along the gain's axis or the phase's. */
void cabc_cells_common(const struct cabc_cells *cells, enum cabc_channel_axis axis, float *series);

/* The sum of the cells, each times its weight. The weights are overwritten. */
void cabc_cells_gather(const struct cabc_cells *cells, float *weight, struct cabc_path *sum);

/* A path from one packet alone, with its noise. */
struct cabc_path_estimate {
    struct cabc_path path;
    float precision; /* 1 / the variance of a real dimension */
};

/* Fits the paths of `tags` tags by least squares, to the states and flips that the caller has
 * written. `doubt` is the mean of 1 - the square of each tag's expected chips. */
void cabc_cells_fit(struct cabc_cells *cells, size_t tags, const float *doubt,
                    struct cabc_path_estimate *estimates);

/* Inverts in place a symmetric matrix that is positive definite. */
void cabc_invert(float matrix[CABC_MAX_TAGS][CABC_MAX_TAGS], size_t size);

#endif
