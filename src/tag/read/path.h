/* A path from the source to the antennas, as a vector in which noise is white.
 *
 * The source's samples at neighbouring delays are correlated, so their taps are made orthonormal
 * by a pivoted Cholesky factorisation of the source's autocorrelation, those nearest to the direct
 * path first. A path is then its common part, a multiple of the direct path, and its shape, which
 * is orthogonal to that. The direct path has length 1. */
#ifndef CABC_TAG_READ_PATH_H
#define CABC_TAG_READ_PATH_H

#include "tag/read/observation.h"
#include "tag/read/path_kernels.h"

#include <string.h>

/* The basis leaves each link's last coordinate free, and the first link's holds the common part. */
#define PATH_COMMON (CABC_DELAYS - 1)

/* Holds coordinates, taps or their spectrum: CABC_DELAYS for each link. */
struct cabc_path {
    _Alignas(64) float complex at[CABC_MAX_LINKS * CABC_DELAYS];
};

struct cabc_path_space {
    const struct cabc_row_kernels *row_kernels;
    const struct cabc_kernels *kernels;
    const struct cabc_path_kernels *path_kernels;
    size_t links;
    size_t width; /* of a path */
    size_t rank;  /* the coordinates in use for each link */
    /* The direct path's root mean square. Correlations in coordinates, times this and over the
     * slices' energy, are a path. */
    float direct_rms;
    /* The mean of source[n + lag] conj(source[n]), from the longest lag down to its negative. */
    float complex autocorrelation[2 * CABC_DELAYS - 1];
    float prior[CABC_DELAYS]; /* each coordinate's likely share of a tag's path */
    struct cabc_tap_matrix from_correlation;
    struct cabc_tap_matrix from_taps;
    struct cabc_tap_matrix to_taps;
    struct cabc_path direct; /* its coordinates, before they are split */
};

/* Returns false if the part has no signal. */
bool cabc_path_space_init(struct cabc_path_space *space, const struct cabc_observation *observation,
                          const struct cabc_observed_part *part);

static inline void cabc_path_clear(const struct cabc_path_space *space, struct cabc_path *path)
{
    memset(path->at, 0, space->width * sizeof *path->at);
}

static inline void cabc_path_copy(const struct cabc_path_space *space, const struct cabc_path *path,
                                  struct cabc_path *out)
{
    memmove(out->at, path->at, space->width * sizeof *path->at);
}

/* out = path * factor, and sum += path * factor */
static inline void cabc_path_scale(const struct cabc_path_space *space,
                                   const struct cabc_path *path, float complex factor,
                                   struct cabc_path *out)
{
    space->kernels->scale(path->at, factor, space->width, out->at);
}

static inline void cabc_path_add(const struct cabc_path_space *space, const struct cabc_path *path,
                                 float complex factor, struct cabc_path *sum)
{
    space->kernels->add_scaled(path->at, factor, space->width, sum->at);
}

/* Chips are real, so paths that differ by a quarter turn are orthogonal. */
static inline float cabc_path_dot(const struct cabc_path_space *space, const struct cabc_path *a,
                                  const struct cabc_path *b)
{
    return space->kernels->real_dot(a->at, b->at, space->width);
}

static inline void cabc_path_transform(const struct cabc_path_space *space,
                                       const struct cabc_path *path,
                                       const struct cabc_tap_matrix *matrix, struct cabc_path *out)
{
    space->row_kernels->transform(path->at, space->links, matrix, out->at);
}

/* Takes the direct path out of the shape, and returns how much of it there was. */
static inline float complex cabc_path_split(const struct cabc_path_space *space,
                                            struct cabc_path *path)
{
    return (float complex)space->path_kernels->split(space, path);
}

/* Taps are on the scale at which the direct path gives a power of 1. */
void cabc_path_to_taps(const struct cabc_path_space *space, const struct cabc_path *path,
                       struct cabc_path *taps);
void cabc_path_from_taps(const struct cabc_path_space *space, const struct cabc_path *taps,
                         struct cabc_path *path);
void cabc_direct_taps(const struct cabc_path_space *space, struct cabc_path *taps);

/* Wiener-filters the shape of an estimate whose real dimensions each have noise of this variance.
 */
static inline void cabc_path_denoise(const struct cabc_path_space *space, float variance,
                                     struct cabc_path *path)
{
    space->path_kernels->denoise(space, variance, path);
}

/* What the gain and the phase count for against the shape, which only noise disturbs. */
struct cabc_metric {
    float gain;
    float phase;
};

float cabc_metric_dot(const struct cabc_path_space *space, struct cabc_metric metric,
                      const struct cabc_path *a, const struct cabc_path *b);

/* The matched filter for a path. */
void cabc_metric_filter(const struct cabc_path_space *space, struct cabc_metric metric,
                        const struct cabc_path *path, struct cabc_path *filter);

#endif
