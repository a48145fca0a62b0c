/* The points of a sweep: every combination of some keys' lists. Each point is measured on several
 * draws of the channel, which share out its packets and have the seeds from `seed` up. */
#ifndef CABC_SWEEP_GRID_H
#define CABC_SWEEP_GRID_H

#include "batch/list.h"
#include "config/config.h"

#define CABC_MAX_AXES_VARIED 8
#define CABC_MAX_DRAWS 1000000000

struct cabc_grid_axis {
    const char *key;
    size_t count;
    char values[CABC_MAX_LIST][64];
};

/* Starts out as zero but for the configuration, and is too large for a stack. */
struct cabc_grid {
    struct cabc_config config;
    struct cabc_grid_axis axes[CABC_MAX_AXES_VARIED + 2]; /* the last changes fastest */
    size_t axis_count;
    size_t points;
    uint64_t draws;
};

/* Adds the axis of "key=list". */
enum cabc_status cabc_grid_vary(struct cabc_grid *grid, const char *assignment,
                                struct cabc_error *error);

/* Adds the SNR and then the tag's level, which are the configuration's own where a list is NULL.
 * With no draws asked for, chooses them. Refuses the whole sweep if any point is impossible. */
enum cabc_status cabc_grid_complete(struct cabc_grid *grid, const char *snrs_db,
                                    const char *tag_levels_db, uint64_t draws,
                                    struct cabc_error *error);

const char *cabc_grid_value(const struct cabc_grid *grid, size_t axis, size_t point);

void cabc_grid_configure(const struct cabc_grid *grid, size_t point, uint64_t draw,
                         struct cabc_config *config);

/* A checksum of every setting, which shows whether two shards are of the same sweep. */
uint32_t cabc_grid_digest(const struct cabc_grid *grid);

#endif
