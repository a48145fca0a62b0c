/* cabc ber: the paper's Monte Carlo simulation, as CSV on stdout. */
#include "batch/workers.h"
#include "ber/plan.h"
#include "ber/table.h"
#include "cli/batch_flags.h"
#include "cli/interrupt.h"
#include "cli/progress.h"

#include <stdlib.h>

static const double DEFAULT_RATE_HZ = 20e6;

struct session {
    struct cabc_ber_sweep sweep;
    bool sharded;
    struct cabc_shard shard;
    size_t threads;
    double rate_hz;
    struct cabc_progress progress;
    size_t point;
};

static bool show_progress(double done, void *user)
{
    struct session *session = user;
    char note[64];
    (void)snprintf(note, sizeof note, "point %zu of %zu", session->point + 1, session->sweep.count);
    cabc_progress_update(&session->progress, (session->point + done) / session->sweep.count, note);
    return !cabc_interrupted();
}

/* Shards split each point's trials. A point that ends on an error count needs its trials in order,
 * so such points are dealt out whole. */
static enum cabc_status measure(struct session *session, struct cabc_ber_tally *tally,
                                struct cabc_error *error)
{
    const struct cabc_ber_point *point = &session->sweep.points[session->point];
    struct cabc_ber_job job = {session->threads, session->shard, show_progress, session};
    if (point->error_limit > 0) {
        if (session->point % session->shard.count != session->shard.index) {
            return CABC_OK;
        }
        job.shard = (struct cabc_shard){0, 1};
    }
    const enum cabc_status status = cabc_ber_run(point, &job, tally, error);
    cabc_progress_clear(&session->progress);
    return status;
}

static enum cabc_status run_point(struct session *session, struct cabc_error *error)
{
    struct cabc_ber_row row =
        cabc_ber_describe(&session->sweep.points[session->point], session->rate_hz);
    row.place = (struct cabc_shard_place){session->shard, session->point, session->sweep.count};
    if (measure(session, &row.tally, error) != CABC_OK) {
        return CABC_FAILED;
    }
    /* A point cut short is still a measurement, but a merge would take it for a whole one. */
    const bool interrupted = cabc_interrupted();
    if (!interrupted || !session->sharded) {
        cabc_ber_write_row(stdout, &row, session->sharded);
    }
    const enum cabc_status status = cabc_flush_results(error);
    if (status == CABC_OK && interrupted) {
        return CABC_FAIL(error, CABC_FAILED, "interrupted in point %zu of %zu", row.place.point + 1,
                         row.place.points);
    }
    return status;
}

static enum cabc_status simulate(struct cabc_invocation *invocation, struct cabc_error *error)
{
    const struct cabc_config *config = &invocation->config;
    const char *shard = cabc_flag_value(invocation, "shard");
    struct session session = {
        .sharded = shard != NULL,
        .threads = cabc_thread_count(config->ber.threads),
        .rate_hz = config->general.rate_hz > 0 ? config->general.rate_hz : DEFAULT_RATE_HZ,
        .progress = cabc_progress_start(),
    };
    enum cabc_status status = cabc_shard_parse(shard, &session.shard, error);
    if (status == CABC_OK) {
        status = cabc_ber_plan(config, &session.sweep, error);
    }
    if (status != CABC_OK) {
        return status;
    }
    cabc_catch_interrupts();
    cabc_ber_write_header(stdout, session.sharded);
    status = cabc_flush_results(error);
    for (; session.point < session.sweep.count && status == CABC_OK; session.point++) {
        status = run_point(&session, error);
    }
    free(session.sweep.points);
    return status;
}

static enum cabc_status run(struct cabc_invocation *invocation, struct cabc_error *error)
{
    return cabc_run_batch(invocation, &cabc_ber_shard_format, simulate, error);
}

static const struct cabc_flag flags[] = {
    {"channel", .argument = "NAME", .key = "ber.channel"},
    {"detector", .argument = "LIST", .key = "ber.detectors",
     .help = "ml (the default), joint-ml, mrc, zf, mmse, mrc-sic, zf-sic, mmse-sic, or direct for "
             "a link with no tag"},
    {"antennas", .argument = "LIST", .key = "ber.antennas"},
    {"k", .argument = "LIST", .key = "ber.k"},
    {"snr", .argument = "LIST", .key = "ber.snr_db"},
    {"tag-level", .argument = "LIST", .key = "ber.tag_level_db"},
    {"delay", .argument = "LIST", .key = "ber.delay_samples"},
    {"timing-error", .argument = "LIST", .key = "ber.timing_error_samples"},
    {"source-alphabet", .argument = "NAME", .key = "ber.source_alphabet"},
    {"tag-alphabet", .argument = "NAME", .key = "ber.tag_alphabet"},
    {"pilots", .argument = "N", .key = "ber.pilots"},
    {"trials", .argument = "N", .key = "ber.trials"},
    {"errors", .argument = "N", .key = "ber.errors"},
    {"seed", .argument = "N", .key = "seed"},
    {"rate", .argument = "HZ", .key = "rate_mhz",
     .help = "the source's symbol rate, or sample rate for ofdm, for tag_rate_hz (20M)"},
    CABC_BATCH_FLAGS,
    {0},
};

const struct cabc_command cabc_ber_command = {
    .name = "ber",
    .usage = "[options] | --merge FILE...",
    .summary = "simulate the paper's bit error rates, beside its closed forms",
    .examples = "cabc ber --detector ml,zf,mmse-sic --snr 0:2:20 --tag-level -10 --errors 1000\n"
                "cabc ber --channel ofdm --snr 0,5 --delay 0,9,16 --trials 1e5\n"
                "parallel cabc ber --trials 1e9 --shard {}/8 ::: $(seq 8) | cabc ber --merge -\n"
                "\n"
                "A LIST holds values and first:step:last ranges, joined by commas.\n",
    .flags = flags,
    .max_operands = CABC_MAX_SHARDS,
    .run = run,
};
