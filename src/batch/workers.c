#include "batch/workers.h"

#include "base/numeric.h"

#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

/* How many jobs the other threads may run ahead of one that is preempted. Even the shortest jobs
 * then last for some tenths of a second. */
#define WINDOW_JOBS 2048

struct pool {
    const struct cabc_work *work;
    char *results;        /* [WINDOW_JOBS], each its thread's own until it is ready */
    pthread_mutex_t lock; /* guards all below */
    pthread_cond_t advanced;
    uint64_t started;
    uint64_t collected;
    bool ended;
    bool ready[WINDOW_JOBS];
};

struct worker {
    struct pool *pool;
    size_t index;
    pthread_t thread;
};

static void *result_of(const struct pool *pool, uint64_t job)
{
    return pool->results + job % WINDOW_JOBS * pool->work->result_bytes;
}

static bool take_job(struct pool *pool, uint64_t *job)
{
    pthread_mutex_lock(&pool->lock);
    while (!pool->ended && pool->started - pool->collected == WINDOW_JOBS) {
        pthread_cond_wait(&pool->advanced, &pool->lock);
    }
    const bool taken = !pool->ended && pool->started < pool->work->jobs;
    *job = pool->started;
    pool->started += taken;
    pthread_mutex_unlock(&pool->lock);
    return taken;
}

static void finish_job(struct pool *pool, uint64_t job)
{
    pthread_mutex_lock(&pool->lock);
    pool->ready[job % WINDOW_JOBS] = true;
    while (!pool->ended && pool->ready[pool->collected % WINDOW_JOBS]) {
        const uint64_t next = pool->collected++;
        pool->ready[next % WINDOW_JOBS] = false;
        pool->ended = !pool->work->collect(pool->work->user, next, result_of(pool, next));
    }
    pthread_cond_broadcast(&pool->advanced);
    pthread_mutex_unlock(&pool->lock);
}

static void *run_jobs(void *argument)
{
    const struct worker *worker = argument;
    const struct cabc_work *work = worker->pool->work;
    for (uint64_t job = 0; take_job(worker->pool, &job);) {
        void *result = memset(result_of(worker->pool, job), 0, work->result_bytes);
        work->run(work->user, worker->index, job, result);
        finish_job(worker->pool, job);
    }
    return NULL;
}

/* The caller is the first worker. If the system refuses some threads, the others do their share. */
static void run_workers(struct pool *pool, struct worker *workers, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        workers[i] = (struct worker){.pool = pool, .index = i};
    }
    size_t started = 1;
    while (started < count &&
           pthread_create(&workers[started].thread, NULL, run_jobs, &workers[started]) == 0) {
        started++;
    }
    run_jobs(&workers[0]);
    for (size_t i = 1; i < started; i++) {
        pthread_join(workers[i].thread, NULL);
    }
}

enum cabc_status cabc_work_run(const struct cabc_work *work, struct cabc_error *error)
{
    const size_t count = (size_t)CABC_MAX(CABC_MIN(work->threads, work->jobs), 1);
    struct worker *workers = calloc(count, sizeof *workers);
    struct pool pool = {.work = work, .results = calloc(WINDOW_JOBS, work->result_bytes)};
    const bool allocated = workers != NULL && pool.results != NULL;
    if (allocated) {
        pthread_mutex_init(&pool.lock, NULL);
        pthread_cond_init(&pool.advanced, NULL);
        run_workers(&pool, workers, count);
        pthread_cond_destroy(&pool.advanced);
        pthread_mutex_destroy(&pool.lock);
    }
    free(pool.results);
    free(workers);
    return allocated ? CABC_OK : CABC_OUT_OF_MEMORY(error);
}

size_t cabc_thread_count(int64_t asked)
{
    cpu_set_t cores;
    if (asked > 0) {
        return (size_t)asked;
    }
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? (size_t)CPU_COUNT(&cores) : 1;
}
