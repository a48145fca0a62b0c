/* Tells several tags in one packet apart. Power iteration finds only the space that their paths
 * span. Within it, a tag is a direction along which the channel takes two values, while any mixture
 * of tags is nearer to Gaussian: independent component analysis by kurtosis. */
#ifndef CABC_TAG_READ_SEPARATION_H
#define CABC_TAG_READ_SEPARATION_H

#include "tag/read/path_finder.h"

struct cabc_separator {
    float *component[CABC_MAX_TAGS]; /* per cell */
};

void cabc_separator_init(struct cabc_separator *separator, size_t most_cells,
                         struct cabc_arena *arena);

/* Writes the paths of the tags that lie among the finder's exclusions, the strongest first, and
 * returns their number. */
size_t cabc_separate(const struct cabc_separator *separator, const struct cabc_path_finder *finder,
                     struct cabc_path *paths);

/* The linear MMSE filter for one of the paths. It has length 1. */
void cabc_separating_filter(const struct cabc_path_space *space, struct cabc_metric metric,
                            float noise, const struct cabc_path *paths, size_t count, size_t wanted,
                            struct cabc_path *filter);

/* Inverts in place a symmetric matrix that is positive definite. */
void cabc_invert(float matrix[CABC_MAX_TAGS][CABC_MAX_TAGS], size_t size);

#endif
