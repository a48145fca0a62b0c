/* Tells several tags in one packet apart. Power iteration finds only the space that their paths
 * span. Within it, a tag is a direction along which the channel takes two values, while any mixture
 * of tags is nearer to Gaussian: independent component analysis by kurtosis. */
#ifndef CABC_TAG_READ_SEPARATION_H
#define CABC_TAG_READ_SEPARATION_H

#include "tag/read/path_finder.h"

struct cabc_separator {
    float *component[CABC_MAX_TAGS]; /* per cell */
    /* For each path that was found: the filter of length 1 that nulls the others. */
    struct cabc_path filter[CABC_MAX_TAGS];
};

void cabc_separator_init(struct cabc_separator *separator, size_t most_cells,
                         struct cabc_arena *arena);

/* The excess kurtosis of a clean tag, through a window of a chip that begins anywhere. Two alike
 * have half as much, and noise has 0. */
#define CABC_TAG_KURTOSIS (-1.65f)

/* That of the swings that the finder last measured. */
float cabc_swing_kurtosis(const struct cabc_path_finder *finder);

/* Writes the paths of the tags that lie among the finder's exclusions, the strongest first, and
 * returns their number. */
size_t cabc_separate(struct cabc_separator *separator, const struct cabc_path_finder *finder,
                     struct cabc_path *paths);

#endif
