/* Runs one point on several threads. Its trials come in chunks, each with a random stream of its
 * own, and are added up in their order, so the result does not depend on who ran which. */
#ifndef CABC_BER_RUN_H
#define CABC_BER_RUN_H

#include "ber/point.h"

struct cabc_ber_shard {
    size_t index; /* from 0 */
    size_t count;
};

struct cabc_ber_job {
    size_t threads;
    struct cabc_ber_shard shard; /* takes every count-th chunk */
    /* Called now and then on the caller's thread, with the share that is done. Returning false ends
     * the point early. May be NULL. */
    bool (*progress)(double done, void *user);
    void *user;
};

enum cabc_status cabc_ber_run(const struct cabc_ber_point *point, const struct cabc_ber_job *job,
                              struct cabc_ber_tally *tally, struct cabc_error *error);

#endif
