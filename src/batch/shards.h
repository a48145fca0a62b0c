/* A sweep in parts, for several machines. Each part writes a row for every point, which ends in raw
 * sums, so that merging the parts gives the very rows of one whole run. */
#ifndef CABC_BATCH_SHARDS_H
#define CABC_BATCH_SHARDS_H

#include "base/error.h"
#include "batch/fields.h"

#include <stdio.h>

#define CABC_MAX_SHARDS 100000

/* The columns of a struct cabc_shard_place. */
#define CABC_SHARD_NAMES ",shard,shards,point,points"
#define CABC_SHARD_COLUMNS 4

/* Takes every count-th job. */
struct cabc_shard {
    size_t index; /* from 0 */
    size_t count;
};

struct cabc_shard_place {
    struct cabc_shard shard;
    size_t point;
    size_t points;
};

/* Reads i/n, or NULL for the whole. Shard n of n is also shard 0, so that job arrays may count from
 * either. */
enum cabc_status cabc_shard_parse(const char *text, struct cabc_shard *shard,
                                  struct cabc_error *error);

/* How many of the jobs are this shard's. */
static inline uint64_t cabc_shard_jobs(struct cabc_shard shard, uint64_t jobs)
{
    return (jobs + shard.count - 1 - shard.index) / shard.count;
}

void cabc_shard_place_write(FILE *out, const struct cabc_shard_place *place);
struct cabc_shard_place cabc_shard_place_read(struct cabc_fields *fields, size_t column);

/* A command's rows, each a struct that begins with a struct cabc_shard_place. */
struct cabc_shard_format {
    const char *command;
    size_t row_bytes;
    bool (*parse)(struct cabc_fields *fields, void *row);
    /* Returns false if the two are not of the same point of the same sweep. */
    bool (*add)(void *sum, const void *more);
    /* Writes a row of a whole run, after the header if it is the first. */
    void (*write)(FILE *out, const void *row);
};

/* A file may hold several shards, in any order; "-" is stdin. Writes nothing unless every shard of
 * one sweep is there, whole and once. */
enum cabc_status cabc_merge_shards(const struct cabc_shard_format *format, const char *const *paths,
                                   size_t count, FILE *out, struct cabc_error *error);

#endif
