/* The vector kernels behind path.h and path_memory.h. A path is so short that calling a kernel for
 * each step would take longer than the steps. */
#ifndef CABC_TAG_READ_PATH_KERNELS_H
#define CABC_TAG_READ_PATH_KERNELS_H

#include "tag/read/row_kernels.h"

struct cabc_path;
struct cabc_path_space;
struct cabc_signature;

/* The delay and phase that turn one direct path's spectrum into another's. */
struct cabc_alignment {
    float match; /* the share of the energy that they then have in common */
    float complex factor[CABC_DELAYS];
};

struct cabc_path_kernels {
    /* Sets the space's rank, priors and matrices from its autocorrelation, given how likely a tag's
     * path is at each tap. */
    void (*factorise)(const float likely[CABC_DELAYS], struct cabc_path_space *space);

    /* As cabc_path_split and cabc_path_denoise. */
    cabc_scalar (*split)(const struct cabc_path_space *space, struct cabc_path *path);
    void (*denoise)(const struct cabc_path_space *space, float variance, struct cabc_path *path);

    /* A first guess at a path, from the variance of each real dimension: each counts by what it has
     * beyond the noise, and a little by its prior. */
    void (*guess)(const struct cabc_path_space *space, const struct cabc_path *variance,
                  float noise, struct cabc_path *path);

    void (*align)(const struct cabc_signature *to, const struct cabc_path *from,
                  struct cabc_alignment *alignment);
};

CABC_SIMD_DECLARE(struct cabc_path_kernels, cabc_path_kernels);

#endif
