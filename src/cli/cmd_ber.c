/* cabc ber: the paper's Monte Carlo simulation, as CSV on stdout. */
#include "cli/command.h"

#include "base/number.h"
#include "ber/merge.h"
#include "ber/sweep.h"
#include "ber/table.h"
#include "cli/interrupt.h"
#include "cli/progress.h"

#include <errno.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

#define MAX_SHARDS 100000

static const double DEFAULT_RATE_HZ = 20e6;

struct session {
    struct cabc_ber_sweep sweep;
    bool sharded;
    struct cabc_ber_shard shard;
    size_t threads;
    double rate_hz;
    struct cabc_progress progress;
    size_t point;
};

/* Shard n of n is also shard 0, so that job arrays may count from either. */
static enum cabc_status parse_shard(const char *text, struct cabc_ber_shard *shard,
                                    struct cabc_error *error)
{
    double number = 0;
    double count = 0;
    const char *rest = cabc_scan_number(text, &number);
    if (rest == NULL || *rest != '/' || !cabc_parse_number(rest + 1, &count) || count < 1 ||
        count > MAX_SHARDS || count != floor(count) || number < 0 || number > count ||
        number != floor(number)) {
        return CABC_FAIL(error, CABC_INVALID,
                         "--shard takes i/n, as in 3/8, with i up to n and n up to %d, not \"%s\"",
                         MAX_SHARDS, text);
    }
    shard->count = (size_t)count;
    shard->index = ((size_t)number + shard->count - 1) % shard->count;
    return CABC_OK;
}

/* Those that this process may use, which under a batch system are fewer than the machine's. */
static size_t usable_cores(void)
{
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? (size_t)CPU_COUNT(&cores) : 1;
}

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
        job.shard = (struct cabc_ber_shard){0, 1};
    }
    const enum cabc_status status = cabc_ber_run(point, &job, tally, error);
    cabc_progress_clear(&session->progress);
    return status;
}

static enum cabc_status flush_output(struct cabc_error *error)
{
    if (fflush(stdout) != 0 || ferror(stdout)) {
        return CABC_FAIL(error, CABC_FAILED, "cannot write the results: %s", strerror(errno));
    }
    return CABC_OK;
}

static enum cabc_status run_point(struct session *session, struct cabc_error *error)
{
    struct cabc_ber_row row =
        cabc_ber_describe(&session->sweep.points[session->point], session->rate_hz);
    row.shard = session->shard;
    row.point = session->point;
    row.points = session->sweep.count;
    if (measure(session, &row.tally, error) != CABC_OK) {
        return CABC_FAILED;
    }
    /* A point cut short is still a measurement, but a merge would take it for a whole one. */
    const bool interrupted = cabc_interrupted();
    if (!interrupted || !session->sharded) {
        cabc_ber_write_row(stdout, &row, session->sharded);
    }
    const enum cabc_status status = flush_output(error);
    if (status == CABC_OK && interrupted) {
        return CABC_FAIL(error, CABC_FAILED, "interrupted in point %zu of %zu", row.point + 1,
                         row.points);
    }
    return status;
}

static enum cabc_status simulate(const struct cabc_config *config, const char *shard,
                                 struct cabc_error *error)
{
    struct session session = {
        .sharded = shard != NULL,
        .threads = config->ber.threads > 0 ? (size_t)config->ber.threads : usable_cores(),
        .rate_hz = config->general.rate_hz > 0 ? config->general.rate_hz : DEFAULT_RATE_HZ,
        .progress = cabc_progress_start(),
    };
    enum cabc_status status = parse_shard(shard != NULL ? shard : "1/1", &session.shard, error);
    if (status == CABC_OK) {
        status = cabc_ber_plan(config, &session.sweep, error);
    }
    if (status != CABC_OK) {
        return status;
    }
    cabc_catch_interrupts();
    cabc_ber_write_header(stdout, session.sharded);
    status = flush_output(error);
    for (; session.point < session.sweep.count && status == CABC_OK; session.point++) {
        status = run_point(&session, error);
    }
    free(session.sweep.points);
    return status;
}

static enum cabc_status run(struct cabc_invocation *invocation, struct cabc_error *error)
{
    const char *shard = cabc_flag_value(invocation, "shard");
    if (cabc_flag_value(invocation, "merge") == NULL) {
        if (invocation->operand_count > 0) {
            return CABC_FAIL(
                error, CABC_INVALID,
                "unexpected \"%s\"; join a list with commas, or add --merge to merge files",
                invocation->operands[0]);
        }
        return simulate(&invocation->config, shard, error);
    }
    if (invocation->operand_count == 0 || shard != NULL) {
        return CABC_FAIL(error, CABC_INVALID,
                         "--merge takes the shards' files, or - for stdin, and no --shard");
    }
    const enum cabc_status status =
        cabc_ber_merge(invocation->operands, invocation->operand_count, stdout, error);
    return status != CABC_OK ? status : flush_output(error);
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
    {"threads", .argument = "N", .key = "ber.threads"},
    {"shard", .argument = "I/N", .help = "run the I-th of N parts of the sweep"},
    {"merge", .help = "put the shards in the FILEs together, instead of simulating"},
    {0},
};

const struct cabc_command cabc_ber_command = {
    .name = "ber",
    .usage = "[options] | --merge FILE...",
    .summary = "simulate the paper's bit error rates, beside its closed forms",
    .examples = "  cabc ber --detector ml,zf,mmse-sic --snr 0:2:20 --tag-level -10 --errors 1000\n"
                "  cabc ber --channel ofdm --snr 0,5 --delay 0,9,16 --trials 1e5\n"
                "  parallel cabc ber --trials 1e9 --shard {}/8 ::: $(seq 8) | cabc ber --merge -\n"
                "\n"
                "A LIST holds values and first:step:last ranges, joined by commas.\n",
    .flags = flags,
    .max_operands = MAX_SHARDS,
    .run = run,
};
