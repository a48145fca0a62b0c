#include "ber/run.h"

#include "ber/trials.h"

#include <pthread.h>
#include <stdlib.h>

/* How far the threads may run ahead of one that the system has put aside: some tenths of a
 * second of work. */
#define WINDOW_CHUNKS 2048

struct finished_chunk {
    bool ready;
    struct cabc_ber_tally tally;
};

/* A turn counts the chunks of this shard. */
struct run {
    const struct cabc_ber_point *point;
    const struct cabc_ber_job *job;
    uint64_t turns;
    pthread_mutex_t lock; /* guards all below */
    pthread_cond_t advanced;
    uint64_t next_turn;
    uint64_t added_turns;
    bool ended;
    struct cabc_ber_tally tally;
    struct finished_chunk window[WINDOW_CHUNKS];
};

struct worker {
    struct run *run;
    struct cabc_ber_trials *trials;
    bool reports;
    pthread_t thread;
};

static uint64_t fewest_errors(const struct run *run)
{
    const struct cabc_ber_tally *tally = &run->tally;
    return cabc_ber_has_tag(run->point) ? CABC_MIN(tally->source.errors, tally->tag.errors)
                                        : tally->source.errors;
}

static bool take_turn(struct run *run, uint64_t *turn)
{
    pthread_mutex_lock(&run->lock);
    while (!run->ended && run->next_turn - run->added_turns == WINDOW_CHUNKS) {
        pthread_cond_wait(&run->advanced, &run->lock);
    }
    const bool taken = !run->ended && run->next_turn < run->turns;
    *turn = run->next_turn;
    run->next_turn += taken;
    pthread_mutex_unlock(&run->lock);
    return taken;
}

/* Adds every chunk whose turn has come, and returns the share of the point that is done. */
static double hand_in(struct run *run, uint64_t turn, const struct cabc_ber_tally *tally)
{
    const uint64_t error_limit = run->point->error_limit;
    pthread_mutex_lock(&run->lock);
    run->window[turn % WINDOW_CHUNKS] = (struct finished_chunk){true, *tally};
    while (!run->ended && run->window[run->added_turns % WINDOW_CHUNKS].ready) {
        struct finished_chunk *chunk = &run->window[run->added_turns++ % WINDOW_CHUNKS];
        chunk->ready = false;
        cabc_ber_tally_add(&run->tally, &chunk->tally);
        run->ended = error_limit > 0 && fewest_errors(run) >= error_limit;
    }
    const double by_trials = (double)run->added_turns / (double)run->turns;
    const double by_errors = error_limit > 0 ? (double)fewest_errors(run) / (double)error_limit : 0;
    pthread_cond_broadcast(&run->advanced);
    pthread_mutex_unlock(&run->lock);
    return fmin(fmax(by_trials, by_errors), 1);
}

static void end_early(struct run *run)
{
    pthread_mutex_lock(&run->lock);
    run->ended = true;
    pthread_cond_broadcast(&run->advanced);
    pthread_mutex_unlock(&run->lock);
}

static void *work(void *argument)
{
    const struct worker *worker = argument;
    const struct cabc_ber_job *job = worker->run->job;
    uint64_t turn = 0;
    while (take_turn(worker->run, &turn)) {
        const struct cabc_ber_tally tally =
            cabc_ber_trials_run(worker->trials, turn * job->shard.count + job->shard.index);
        const double done = hand_in(worker->run, turn, &tally);
        if (worker->reports && !job->progress(done, job->user)) {
            end_early(worker->run);
        }
    }
    return NULL;
}

/* The caller is the first worker. If the system refuses some threads, the others do their share. */
static void work_together(struct worker *workers, size_t count)
{
    size_t started = 1;
    while (started < count &&
           pthread_create(&workers[started].thread, NULL, work, &workers[started]) == 0) {
        started++;
    }
    work(&workers[0]);
    for (size_t i = 1; i < started; i++) {
        pthread_join(workers[i].thread, NULL);
    }
}

static enum cabc_status run_workers(struct run *run, struct cabc_error *error)
{
    const size_t count = (size_t)CABC_MAX(CABC_MIN(run->job->threads, run->turns), 1);
    struct worker *workers = calloc(count, sizeof *workers);
    if (workers == NULL) {
        return CABC_OUT_OF_MEMORY(error);
    }
    bool created = true;
    for (size_t i = 0; i < count && created; i++) {
        workers[i].run = run;
        workers[i].reports = i == 0 && run->job->progress != NULL;
        workers[i].trials = cabc_ber_trials_create(run->point, error);
        created = workers[i].trials != NULL;
    }
    if (created) {
        work_together(workers, count);
    }
    for (size_t i = 0; i < count; i++) {
        cabc_ber_trials_destroy(workers[i].trials);
    }
    free(workers);
    return created ? CABC_OK : CABC_FAILED;
}

enum cabc_status cabc_ber_run(const struct cabc_ber_point *point, const struct cabc_ber_job *job,
                              struct cabc_ber_tally *tally, struct cabc_error *error)
{
    struct run *run = calloc(1, sizeof *run);
    if (run == NULL) {
        return CABC_OUT_OF_MEMORY(error);
    }
    run->point = point;
    run->job = job;
    run->turns =
        (cabc_ber_chunks(point) + job->shard.count - 1 - job->shard.index) / job->shard.count;
    pthread_mutex_init(&run->lock, NULL);
    pthread_cond_init(&run->advanced, NULL);
    const enum cabc_status status = run_workers(run, error);
    *tally = run->tally;
    pthread_cond_destroy(&run->advanced);
    pthread_mutex_destroy(&run->lock);
    free(run);
    return status;
}
