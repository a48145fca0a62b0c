/* Chooses the paths to read along: a remembered one, or the strongest in the cells, or the several
 * that it turns out to be a mixture of. */
#ifndef CABC_TAG_READ_PATH_SEARCH_H
#define CABC_TAG_READ_PATH_SEARCH_H

#include "tag/read/path_memory.h"
#include "tag/read/separation.h"

struct cabc_path_search {
    struct cabc_path_finder finder;
    struct cabc_separator separator;
};

struct cabc_found_paths {
    size_t count;
    unsigned spreading;                        /* that made them show best */
    const struct cabc_recalled_path *recalled; /* if the one path is a remembered one */
    bool is_clear;   /* whether they stand over all nuisance, so that weaker tags may show too */
    bool is_crowded; /* whether the cells plainly swing as tags do, readable or not */
};

void cabc_path_search_init(struct cabc_path_search *search, const struct cabc_cells *cells,
                           struct cabc_arena *arena);

/* Writes the paths of a packet's strongest tags. Their spreading factor is likely the `usual` one.
 */
struct cabc_found_paths cabc_find_first_paths(struct cabc_path_search *search,
                                              const struct cabc_path_memory *memory, unsigned usual,
                                              struct cabc_path *paths);

/* Looks for one weak tag whose factor is not the one that was tried. If there is none, the path
 * stays as it is. */
struct cabc_found_paths cabc_find_at_other_spreading(struct cabc_path_search *search,
                                                     unsigned tried, struct cabc_path *path);

/* Looks in what the cells' known tags leave. `paths` begins with theirs, and gets the new ones. */
struct cabc_found_paths cabc_find_further_paths(struct cabc_path_search *search, unsigned spreading,
                                                struct cabc_path paths[CABC_MAX_TAGS]);

#endif
