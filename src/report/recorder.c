#include "report/recorder.h"

#include "base/clock.h"
#include "base/numeric.h"
#include "report/outfile.h"
#include "report/sigmf_writer.h"

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* How long samples, and gaps, may wait to reach the files. */
static const double IDLE_S = 0.05;
static const double SAVE_INTERVAL_S = 0.25;

struct cabc_recorder {
    struct cabc_recording_paths paths;
    struct cabc_ring *ring;
    struct cabc_outfile *data;
    struct cabc_sigmf_writer meta;
    pthread_t thread;
    atomic_bool failed;
    struct cabc_error error;

    uint64_t recorded;         /* samples */
    uint64_t unrecorded;       /* those that reached the receiver, but found the ring full */
    uint64_t whole_since;      /* the receiver's sample after the last of those */
    struct cabc_losses losses; /* of the radio, so far */
    bool gains_changed;
    bool unsaved;
    double next_save_s;
};

struct cabc_recording_paths cabc_recording_paths(const char *base)
{
    const char *dot = strrchr(base, '.');
    const bool named =
        dot != NULL && (strcmp(dot, ".sigmf-data") == 0 || strcmp(dot, ".sigmf-meta") == 0);
    const int length = (int)(named ? (size_t)(dot - base) : strlen(base));
    struct cabc_recording_paths paths;
    snprintf(paths.data, sizeof paths.data, "%.*s.sigmf-data", length, base);
    snprintf(paths.meta, sizeof paths.meta, "%.*s.sigmf-meta", length, base);
    return paths;
}

/* A recording's files: its metadata, its data, and that once it has been compressed. */
static const char *const ENDINGS[] = {"meta",     "data",     "data.gz", "data.xz",
                                      "data.bz2", "data.zst", "data.lz4"};

struct file_name {
    char path[CABC_TEXT_BYTES + 48];
};

/* Number 0 is the recording itself. */
static struct file_name numbered(const char *base, unsigned number, const char *ending)
{
    const struct cabc_recording_paths paths = cabc_recording_paths(base);
    const int length = (int)(strlen(paths.meta) - strlen(".sigmf-meta"));
    struct file_name name;
    snprintf(name.path, sizeof name.path, "%.*s%s%.0u.sigmf-%s", length, paths.meta,
             number > 0 ? "." : "", number, ending);
    return name;
}

static bool is_taken(const char *base, unsigned number)
{
    struct stat about;
    for (size_t i = 0; i < CABC_COUNT_OF(ENDINGS); i++) {
        if (lstat(numbered(base, number, ENDINGS[i]).path, &about) == 0) {
            return true;
        }
    }
    return false;
}

enum cabc_status cabc_recording_keep(const char *base, struct cabc_recording_paths *kept,
                                     struct cabc_error *error)
{
    *kept = (struct cabc_recording_paths){"", ""};
    /* A named pipe is meant to be written to, and an empty file has nothing to lose. */
    struct stat data;
    const bool has_data = stat(cabc_recording_paths(base).data, &data) == 0;
    if (!is_taken(base, 0) || (has_data && (!S_ISREG(data.st_mode) || data.st_size == 0))) {
        return CABC_OK;
    }
    unsigned number = 1;
    while (is_taken(base, number)) {
        number++;
    }
    for (size_t i = 0; i < CABC_COUNT_OF(ENDINGS); i++) {
        const struct file_name from = numbered(base, 0, ENDINGS[i]);
        if (rename(from.path, numbered(base, number, ENDINGS[i]).path) != 0 && errno != ENOENT) {
            return CABC_FAIL(
                error, CABC_FAILED,
                "%s: cannot move this earlier recording aside: %s; choose another name", from.path,
                strerror(errno));
        }
    }
    *kept = cabc_recording_paths(numbered(base, number, "meta").path);
    return CABC_OK;
}

static void record_samples(struct cabc_recorder *recorder, const struct cabc_item *item)
{
    struct cabc_gap gap;
    const uint64_t skipped = item->sample - recorder->recorded - recorder->unrecorded;
    const bool has_gap = cabc_gap_between(&recorder->losses, &item->losses, &gap) || skipped > 0;
    if (has_gap || recorder->gains_changed) {
        const uint64_t air_sample = item->sample + item->losses.samples;
        gap.lost += skipped;
        cabc_sigmf_capture(&recorder->meta, recorder->recorded,
                           item->losses.gaps_unmeasured == 0 ? &air_sample : NULL,
                           has_gap ? &gap : NULL);
        recorder->gains_changed = false;
        recorder->losses = item->losses;
        recorder->unrecorded += skipped;
        recorder->whole_since = skipped > 0 ? item->sample : recorder->whole_since;
        recorder->unsaved = true;
    }
    cabc_put_bytes(recorder->data, item->samples.data, item->samples.bytes);
    recorder->recorded += item->samples.count;
}

static void record(struct cabc_recorder *recorder, const struct cabc_item *item)
{
    const uint64_t sample = item->sample - recorder->unrecorded;
    if (item->type == CABC_ITEM_SAMPLES) {
        record_samples(recorder, item);
    } else if (item->type == CABC_ITEM_GAINS) {
        recorder->meta.gains = *item->gains;
        recorder->gains_changed = true;
    } else if (item->sample >= recorder->whole_since && sample < recorder->recorded) {
        cabc_sigmf_annotate(&recorder->meta, sample, item);
    }
}

static enum cabc_status save_when_due(struct cabc_recorder *recorder)
{
    if (cabc_now_s() < recorder->next_save_s) {
        return cabc_outfile_check(recorder->data, &recorder->error);
    }
    recorder->next_save_s = cabc_now_s() + SAVE_INTERVAL_S;
    const bool unsaved = recorder->unsaved;
    recorder->unsaved = false;
    const enum cabc_status status = cabc_outfile_flush(recorder->data, &recorder->error);
    return status == CABC_OK && unsaved ? cabc_sigmf_save(&recorder->meta, false, &recorder->error)
                                        : status;
}

static void *run(void *argument)
{
    struct cabc_recorder *recorder = argument;
    bool failed = false;
    do {
        const struct cabc_item *item = cabc_ring_peek(recorder->ring);
        if (item != NULL && !failed) {
            record(recorder, item);
        }
        if (item != NULL) {
            cabc_item_release(recorder->ring, item);
        }
        failed = failed || save_when_due(recorder) != CABC_OK;
        atomic_store(&recorder->failed, failed);
    } while (cabc_ring_await_data(recorder->ring, IDLE_S));
    return NULL;
}

struct cabc_recorder *cabc_recorder_start(const struct cabc_origin *origin, struct cabc_ring *ring,
                                          struct cabc_error *error)
{
    struct cabc_recorder *recorder = calloc(1, sizeof *recorder);
    if (recorder == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    recorder->paths = cabc_recording_paths(origin->config->output.record);
    recorder->ring = ring;
    recorder->data = cabc_outfile_open(recorder->paths.data, error);
    if (recorder->data != NULL &&
        cabc_sigmf_begin(&recorder->meta, origin, recorder->paths.meta, error) == CABC_OK) {
        cabc_outfile_limit_patience(recorder->data, origin->interrupted);
        const int failure = pthread_create(&recorder->thread, NULL, run, recorder);
        if (failure == 0) {
            return recorder;
        }
        cabc_error_set(error, CABC_FAILED, "cannot start a thread: %s", strerror(failure));
    }
    cabc_sigmf_close(&recorder->meta);
    cabc_outfile_close(recorder->data, NULL);
    free(recorder);
    return NULL;
}

bool cabc_recorder_failed(struct cabc_recorder *recorder)
{
    return atomic_load(&recorder->failed);
}

enum cabc_status cabc_recorder_finish(struct cabc_recorder *recorder, struct cabc_error *error)
{
    if (recorder == NULL) {
        return CABC_OK;
    }
    pthread_join(recorder->thread, NULL);
    bool failed = cabc_recorder_failed(recorder);
    failed =
        cabc_outfile_close(recorder->data, failed ? NULL : &recorder->error) != CABC_OK || failed;
    failed =
        cabc_sigmf_save(&recorder->meta, !failed, failed ? NULL : &recorder->error) != CABC_OK ||
        failed;
    if (failed && error != NULL) {
        *error = recorder->error;
    }
    cabc_sigmf_close(&recorder->meta);
    free(recorder);
    return failed ? CABC_FAILED : CABC_OK;
}
