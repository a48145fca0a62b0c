/* cabc sweep: the whole receiver against the simulation, as CSV on stdout. */
#include "base/number.h"
#include "batch/workers.h"
#include "cli/batch_flags.h"
#include "cli/interrupt.h"
#include "cli/progress.h"
#include "cli/source_flags.h"
#include "cli/tag_line.h"
#include "sweep/table.h"

#include <stdlib.h>

/* A job is one draw of one point. */
struct sweep {
    struct cabc_grid grid;
    bool sharded;
    struct cabc_shard shard;
    uint64_t jobs; /* of this shard */
    struct cabc_progress progress;
    struct cabc_sweep_row row; /* the next to be written */
    bool lacked_messages;
    struct cabc_error error; /* the first */
};

struct outcome {
    struct cabc_sweep_tally tally;
    struct cabc_error error;
};

/* From a job's number in this shard to its number in the whole sweep. */
static uint64_t job_in_sweep(const struct sweep *sweep, uint64_t job)
{
    return job * sweep->shard.count + sweep->shard.index;
}

static void run_draw(void *user, size_t thread, uint64_t job, void *result)
{
    (void)thread;
    const struct sweep *sweep = user;
    const struct cabc_grid *grid = &sweep->grid;
    struct outcome *outcome = result;
    struct cabc_config config;
    cabc_grid_configure(grid, job_in_sweep(sweep, job) / grid->draws,
                        job_in_sweep(sweep, job) % grid->draws, &config);
    struct cabc_trial trial = {
        .config = &config, .with_bursts = true, .cancelled = cabc_interrupted};
    if (cabc_trial_run(&trial, &outcome->error) == CABC_OK) {
        outcome->tally = cabc_sweep_tally_of(&trial);
    }
    cabc_trial_free(&trial);
}

/* Writes the rows that are complete: those of the points before this job's. */
static bool write_rows_before(struct sweep *sweep, uint64_t job)
{
    const struct cabc_grid *grid = &sweep->grid;
    struct cabc_sweep_row *row = &sweep->row;
    while (row->place.point < grid->points &&
           row->place.point < job_in_sweep(sweep, job) / grid->draws) {
        cabc_progress_clear(&sweep->progress);
        cabc_sweep_write_row(stdout, row, sweep->sharded);
        sweep->lacked_messages |= row->tally.rates[CABC_SWEEP_TAG_PER][CABC_SWEEP_TRIALS] == 0 &&
                                  row->tally.rates[CABC_SWEEP_BURSTS_MISSED][CABC_SWEEP_TRIALS] > 0;
        *row = cabc_sweep_describe(grid, row->place.point + 1, sweep->shard);
    }
    return cabc_flush_results(&sweep->error) == CABC_OK;
}

static bool add_draw(void *user, uint64_t job, const void *result)
{
    struct sweep *sweep = user;
    const struct outcome *outcome = result;
    char note[64];
    (void)snprintf(note, sizeof note, "point %zu of %zu", sweep->row.place.point + 1,
                   sweep->grid.points);
    if (outcome->error.status != CABC_OK) {
        cabc_error_set(&sweep->error, outcome->error.status, "%s: %s", note,
                       outcome->error.message);
        return false;
    }
    cabc_sweep_tally_add(&sweep->row.tally, &outcome->tally);
    cabc_progress_update(&sweep->progress, (double)(job + 1) / (double)sweep->jobs, note);
    return write_rows_before(sweep, job + 1);
}

static enum cabc_status plan_grid(struct cabc_grid *grid, struct cabc_invocation *invocation,
                                  struct cabc_error *error)
{
    const char *typed = cabc_flag_value(invocation, "draws");
    double draws = 0;
    if (typed != NULL && (!cabc_parse_number(typed, &draws) || draws < 1 ||
                          draws > CABC_MAX_DRAWS || draws != floor(draws))) {
        return CABC_FAIL(error, CABC_INVALID,
                         "--draws takes a whole number from 1 to %d, not \"%.80s\"", CABC_MAX_DRAWS,
                         typed);
    }
    enum cabc_status status = cabc_apply_source_flags(invocation, error);
    grid->config = invocation->config;
    const char *assignment = NULL;
    for (size_t i = 0;
         status == CABC_OK && (assignment = cabc_flag_value_at(invocation, "vary", i)) != NULL;
         i++) {
        status = cabc_grid_vary(grid, assignment, error);
    }
    return status != CABC_OK ? status
                             : cabc_grid_complete(grid, cabc_flag_value(invocation, "snr"),
                                                  cabc_flag_value(invocation, "tag-level"),
                                                  (uint64_t)draws, error);
}

static enum cabc_status measure(struct sweep *sweep, struct cabc_error *error)
{
    const struct cabc_grid *grid = &sweep->grid;
    sweep->jobs = cabc_shard_jobs(sweep->shard, grid->points * grid->draws);
    sweep->progress = cabc_progress_start();
    sweep->row = cabc_sweep_describe(grid, 0, sweep->shard);
    const struct cabc_work work = {sweep->jobs,
                                   cabc_thread_count(grid->config.ber.threads),
                                   sizeof(struct outcome),
                                   run_draw,
                                   add_draw,
                                   sweep};
    cabc_catch_interrupts();
    const enum cabc_status status =
        write_rows_before(sweep, 0) ? cabc_work_run(&work, error) : CABC_OK;
    cabc_progress_clear(&sweep->progress);
    if (sweep->error.status != CABC_OK) {
        *error = sweep->error;
        return error->status;
    }
    if (sweep->lacked_messages) {
        cabc_note("tag_per is empty where no draw was long enough for a whole message; raise "
                  "--packets, or lower --draws");
    }
    return status;
}

static enum cabc_status simulate(struct cabc_invocation *invocation, struct cabc_error *error)
{
    const char *shard = cabc_flag_value(invocation, "shard");
    struct sweep *sweep = calloc(1, sizeof *sweep);
    if (sweep == NULL) {
        return CABC_OUT_OF_MEMORY(error);
    }
    sweep->sharded = shard != NULL;
    enum cabc_status status = cabc_shard_parse(shard, &sweep->shard, error);
    status = status != CABC_OK ? status : plan_grid(&sweep->grid, invocation, error);
    status = status != CABC_OK ? status : measure(sweep, error);
    free(sweep);
    return status;
}

static enum cabc_status run(struct cabc_invocation *invocation, struct cabc_error *error)
{
    return cabc_run_batch(invocation, &cabc_sweep_shard_format, simulate, error);
}

static const struct cabc_flag flags[] = {
    {"tag-level", .argument = "LIST", .help = "path through the tag over the direct path, in dB"},
    {"snr", .argument = "LIST", .help = "direct path over the noise, in dB"},
    {"vary", .argument = "KEY=LIST", .help = "any other key; may be given several times"},
    {"draws", .argument = "N",
     .help = "channels that share each point's packets; by default one for each 100 packets, 10 "
             "passes or 10 seconds"},
    CABC_SOURCE_FLAGS,
    CABC_TAG_FLAGS,
    {"no-tag", .key = "channel.tag", .value = "false", .help = "leave the tag out"},
    {"channels", .argument = "M", .key = "channels"},
    {"paths", .argument = "N", .key = "channel.paths"},
    {"cfo", .argument = "HZ", .key = "channel.cfo_hz"},
    {"detector", .argument = "NAME", .key = "detector"},
    {"seed", .argument = "N", .key = "seed"},
    CABC_BATCH_FLAGS,
    {0},
};

const struct cabc_command cabc_sweep_command = {
    .name = "sweep",
    .usage = "--tag-level LIST [--snr LIST] --packets N [options] | --merge FILE...",
    .summary = "measure the whole receiver's error rates against the simulation",
    .examples = "cabc sweep --snr 15,25 --tag-level -45:3:-27 --packets 200\n"
                "cabc sweep -c desk --vary wifi.phy_rate=1,6,mcs3 --tag-level -30 --packets 2000\n"
                "parallel cabc sweep -c desk --packets 1e6 --shard {}/8 ::: $(seq 8) |\n"
                "    cabc sweep --merge -\n"
                "\n"
                "A LIST holds values and first:step:last ranges, joined by commas.\n",
    .flags = flags,
    .max_operands = CABC_MAX_SHARDS,
    .run = run,
};
