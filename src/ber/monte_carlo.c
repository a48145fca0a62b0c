#include "ber/monte_carlo.h"

#include "batch/workers.h"
#include "ber/trials.h"

#include <stdlib.h>

struct run {
    const struct cabc_ber_point *point;
    const struct cabc_ber_job *job;
    uint64_t chunks;                 /* of this shard */
    struct cabc_ber_trials **trials; /* for each thread */
    struct cabc_ber_tally *tally;
};

static void run_chunk(void *user, size_t thread, uint64_t chunk, void *result)
{
    const struct run *run = user;
    const struct cabc_shard shard = run->job->shard;
    *(struct cabc_ber_tally *)result =
        cabc_ber_trials_run(run->trials[thread], chunk * shard.count + shard.index);
}

static bool add_chunk(void *user, uint64_t chunk, const void *result)
{
    const struct run *run = user;
    const struct cabc_ber_tally *tally = run->tally;
    const uint64_t error_limit = run->point->error_limit;
    cabc_ber_tally_add(run->tally, result);
    const uint64_t errors = cabc_ber_has_tag(run->point)
                                ? CABC_MIN(tally->source.errors, tally->tag.errors)
                                : tally->source.errors;
    const double by_trials = (double)(chunk + 1) / (double)run->chunks;
    const double by_errors = error_limit > 0 ? (double)errors / (double)error_limit : 0;
    const bool wanted = run->job->progress == NULL ||
                        run->job->progress(fmin(fmax(by_trials, by_errors), 1), run->job->user);
    return wanted && (error_limit == 0 || errors < error_limit);
}

enum cabc_status cabc_ber_run(const struct cabc_ber_point *point, const struct cabc_ber_job *job,
                              struct cabc_ber_tally *tally, struct cabc_error *error)
{
    struct run run = {point, job, cabc_shard_jobs(job->shard, cabc_ber_chunks(point)), NULL, tally};
    const size_t threads = (size_t)CABC_MAX(CABC_MIN(job->threads, run.chunks), 1);
    *tally = (struct cabc_ber_tally){0};
    run.trials = calloc(threads, sizeof(struct cabc_ber_trials *));
    if (run.trials == NULL) {
        return CABC_OUT_OF_MEMORY(error);
    }
    bool created = true;
    for (size_t i = 0; i < threads && created; i++) {
        run.trials[i] = cabc_ber_trials_create(point, error);
        created = run.trials[i] != NULL;
    }
    const struct cabc_work work = {run.chunks, threads, sizeof *tally, run_chunk, add_chunk, &run};
    const enum cabc_status status = created ? cabc_work_run(&work, error) : CABC_FAILED;
    for (size_t i = 0; i < threads; i++) {
        cabc_ber_trials_destroy(run.trials[i]);
    }
    free(run.trials);
    return status;
}
