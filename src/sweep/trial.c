#include "sweep/trial.h"

#include "sim/simulation.h"

#include <cabc/receiver.h>

enum {
    BLOCK_VALUES = 4096
};

struct link {
    struct cabc_simulation *simulation;
    struct cabc_receiver *receiver;
};

/* The link must be closed even if this fails. */
static bool open_link(struct link *link, struct cabc_trial *trial, struct cabc_error *error)
{
    const struct cabc_simulation_plan plan = {
        .truth = {.event = cabc_log_add, .user = &trial->sent}};
    link->simulation = cabc_simulation_create(trial->config, &plan, error);
    if (link->simulation == NULL) {
        return false;
    }
    struct cabc_config receiving = *trial->config;
    receiving.general.rate_hz = cabc_simulation_rate_hz(link->simulation);
    link->receiver = cabc_receiver_create(&receiving, cabc_log_add, &trial->heard, error);
    return link->receiver != NULL;
}

static void close_link(struct link *link)
{
    cabc_receiver_destroy(link->receiver);
    cabc_simulation_destroy(link->simulation);
}

enum cabc_status cabc_trial_check(const struct cabc_config *config, struct cabc_error *error)
{
    struct cabc_trial trial = {.config = config};
    struct link link = {0};
    const bool opened = open_link(&link, &trial, error);
    close_link(&link);
    return opened ? CABC_OK : error->status;
}

static enum cabc_status run_link(const struct link *link, struct cabc_trial *trial,
                                 struct cabc_error *error)
{
    float complex samples[BLOCK_VALUES];
    const size_t capacity = BLOCK_VALUES / (size_t)trial->config->general.channels;
    cabc_receiver_want_bursts(link->receiver, trial->with_bursts);
    for (size_t count = capacity; count == capacity;) {
        if (trial->cancelled != NULL && trial->cancelled()) {
            return CABC_FAIL(error, CABC_FAILED, "interrupted");
        }
        const enum cabc_status status =
            cabc_simulate(link->simulation, samples, capacity, &count, error);
        if (status != CABC_OK) {
            return status;
        }
        cabc_receiver_push(link->receiver, (const float *)samples, count);
    }
    cabc_receiver_flush(link->receiver);
    for (enum cabc_counter counter = 0; counter < CABC_COUNTERS; counter++) {
        trial->counts[counter] = cabc_receiver_count(link->receiver, counter);
    }
    return cabc_score_run(trial->config, cabc_simulation_rate_hz(link->simulation),
                          trial->counts[CABC_COUNT_SAMPLES], &trial->sent, &trial->heard,
                          &trial->rates, error);
}

enum cabc_status cabc_trial_run(struct cabc_trial *trial, struct cabc_error *error)
{
    struct link link = {0};
    const enum cabc_status status =
        open_link(&link, trial, error) ? run_link(&link, trial, error) : error->status;
    close_link(&link);
    return status;
}

void cabc_trial_free(struct cabc_trial *trial)
{
    cabc_log_free(&trial->sent);
    cabc_log_free(&trial->heard);
}
