/* Coarse timing: the likelihood of a tag's delay and clock whatever its chips, on a grid. All times
 * are in chips. */
#ifndef CABC_TAG_READ_TIMING_SEARCH_H
#define CABC_TAG_READ_TIMING_SEARCH_H

#include "tag/read/chips.h"

/* For each place on a fine grid, the log likelihood that one of the tag's symbols begins there. */
struct cabc_timing_table {
    const struct cabc_chips *chips;
    const float *score;
    size_t places;
};

/* `weight` is the chips' amplitude over the noise on each axis. The table lies in their room for
 * it, and holds until that is used again. */
struct cabc_timing_table cabc_tabulate_timing(const struct cabc_chips *chips,
                                              const struct cabc_trace *trace, cabc_axes weight);

/* The most likely timing of the first `count` chips. */
struct cabc_line cabc_search_timing(const struct cabc_timing_table *table,
                                    const struct cabc_line *prior, size_t count);

/* Edges that are far from where they are sought go unseen, as do those in a part of the symbols
 * that was not observed. So before a timing is carried from `known` chips to `count`, this tries
 * other slopes through the middle of the known ones. */
struct cabc_line cabc_extend_timing(const struct cabc_timing_table *table,
                                    const struct cabc_line *timing, size_t known, size_t count);

#endif
