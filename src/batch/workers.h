/* Runs numbered jobs on several threads, and collects their results in order, so that the outcome
 * does not depend on which thread ran which. */
#ifndef CABC_BATCH_WORKERS_H
#define CABC_BATCH_WORKERS_H

#include "base/error.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct cabc_work {
    uint64_t jobs;
    size_t threads;
    size_t result_bytes;
    /* `thread` counts from 0, and the result starts out zeroed. */
    void (*run)(void *user, size_t thread, uint64_t job, void *result);
    /* Called by one thread at a time. Returning false drops the jobs after this one. */
    bool (*collect)(void *user, uint64_t job, const void *result);
    void *user;
};

enum cabc_status cabc_work_run(const struct cabc_work *work, struct cabc_error *error);

/* `asked`, or for 0 the cores that this process may use. Under a batch system those are fewer than
 * the machine's. */
size_t cabc_thread_count(int64_t asked);

#endif
