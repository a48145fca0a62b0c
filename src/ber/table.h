/* The CSV that `cabc ber` writes. */
#ifndef CABC_BER_TABLE_H
#define CABC_BER_TABLE_H

#include "ber/monte_carlo.h"

#include <stdio.h>

struct cabc_ber_row {
    struct cabc_shard_place place;
    char curve[96];     /* the columns before the results */
    char settings[192]; /* the columns after them */
    struct cabc_ber_tally tally;
    uint64_t trial_limit; /* these two are written for shards only */
    uint64_t error_limit;
};

/* A row with no results yet. `rate_hz` is the source's symbol rate, or for OFDM its sample rate. */
struct cabc_ber_row cabc_ber_describe(const struct cabc_ber_point *point, double rate_hz);

void cabc_ber_write_header(FILE *out, bool for_shard);
void cabc_ber_write_row(FILE *out, const struct cabc_ber_row *row, bool for_shard);

extern const struct cabc_shard_format cabc_ber_shard_format;

#endif
