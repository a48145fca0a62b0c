/* The Monte Carlo run of one point. Its trials come in chunks, each with a random stream of its
 * own, which threads and shards share out. */
#ifndef CABC_BER_MONTE_CARLO_H
#define CABC_BER_MONTE_CARLO_H

#include "batch/shards.h"
#include "ber/point.h"

struct cabc_ber_job {
    size_t threads;
    struct cabc_shard shard;
    /* Called now and then, by one thread at a time, with the share that is done. Returning false
     * ends the point early. May be NULL. */
    bool (*progress)(double done, void *user);
    void *user;
};

enum cabc_status cabc_ber_run(const struct cabc_ber_point *point, const struct cabc_ber_job *job,
                              struct cabc_ber_tally *tally, struct cabc_error *error);

#endif
