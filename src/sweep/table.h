/* The CSV that `cabc sweep` writes. docs/simulation.md lists its columns. */
#ifndef CABC_SWEEP_TABLE_H
#define CABC_SWEEP_TABLE_H

#include "batch/shards.h"
#include "sweep/grid.h"
#include "sweep/tally.h"

struct cabc_sweep_row {
    struct cabc_shard_place place;
    char keys[512];   /* those varied, each after a semicolon */
    char values[768]; /* the columns before the results */
    uint32_t digest;
    struct cabc_sweep_tally tally;
};

/* A row with no results yet. */
struct cabc_sweep_row cabc_sweep_describe(const struct cabc_grid *grid, size_t point,
                                          struct cabc_shard shard);

/* The first point's row comes after the header. */
void cabc_sweep_write_row(FILE *out, const struct cabc_sweep_row *row, bool for_shard);

extern const struct cabc_shard_format cabc_sweep_shard_format;

#endif
