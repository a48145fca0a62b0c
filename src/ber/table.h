/* The CSV that `cabc ber` writes. A shard's rows end in its raw sums, so that merging the shards
 * gives the very rows of one whole run. */
#ifndef CABC_BER_TABLE_H
#define CABC_BER_TABLE_H

#include "ber/run.h"

#include <stdio.h>

struct cabc_ber_row {
    char curve[96];     /* the columns before the results */
    char settings[192]; /* the columns after them */
    struct cabc_ber_tally tally;
    /* The rest is written for shards only. */
    struct cabc_ber_shard shard;
    size_t point;
    size_t points;
    uint64_t trial_limit;
    uint64_t error_limit;
};

/* A row with no results yet. `rate_hz` is the source's symbol rate, or for OFDM its sample rate. */
struct cabc_ber_row cabc_ber_describe(const struct cabc_ber_point *point, double rate_hz);

void cabc_ber_write_header(FILE *out, bool for_shard);
void cabc_ber_write_row(FILE *out, const struct cabc_ber_row *row, bool for_shard);

/* The lines have no line ending. */
bool cabc_ber_is_shard_header(const char *line);
bool cabc_ber_parse_shard_row(const char *line, struct cabc_ber_row *row);

#endif
