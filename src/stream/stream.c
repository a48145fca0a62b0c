/* Sizes a stream's rings, starts and ends its threads, and carries requests to them. */
#include "base/numeric.h"
#include "stream/threads.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>

/* A recording's ring stays in the cache between the read and the receiver. */
#define FILE_BLOCK_BYTES ((size_t)64 << 10)
#define FILE_RING_BYTES ((size_t)1 << 20)
/* The block in hand, and the gap that may follow the last. */
#define ONE_BLOCK_BYTES (cabc_item_size(FILE_BLOCK_BYTES) + cabc_item_size(0))
#define PACED_BLOCK_S 0.001

#define FEWEST_LIVE_BLOCKS 8 /* so that one waiting block is no overload */
#define MOST_RING_BYTES ((size_t)1 << 30)

/* Live, about a second of frames at the highest rate. Playback needs only a batch.
 */
#define LIVE_EVENT_BYTES ((size_t)8 << 20)
#define FILE_EVENT_BYTES ((size_t)512 << 10)

/* Low among real-time priorities: the kernel's USB and network threads run at 50. */
#define CAPTURE_PRIORITY 20
#define DSP_PRIORITY 10

static size_t block_samples_for(const struct cabc_feed *feed, const struct cabc_rx_config *settings)
{
    if (feed->live) {
        return feed->block_samples;
    }
    const size_t most = FILE_BLOCK_BYTES / cabc_feed_sample_bytes(feed);
    const size_t paced = (size_t)ceil(feed->rate_hz * PACED_BLOCK_S);
    return settings->realtime ? CABC_MIN(paced, most) : most;
}

static size_t ring_bytes_for(const struct cabc_stream *stream)
{
    const struct cabc_feed *feed = &stream->plan.feed;
    if (!feed->live) {
        return FILE_RING_BYTES;
    }
    const size_t sample_bytes = cabc_feed_sample_bytes(feed);
    const double asked = stream->settings.buffer_s * feed->rate_hz * sample_bytes;
    const size_t fewest = FEWEST_LIVE_BLOCKS * cabc_item_size(stream->block_samples * sample_bytes);
    return CABC_MAX((size_t)fmin(asked, MOST_RING_BYTES), fewest);
}

static bool make_ring(struct cabc_ring **ring, size_t bytes, bool prefault,
                      struct cabc_error *error)
{
    *ring = cabc_ring_create(bytes, error);
    if (*ring != NULL && prefault) {
        cabc_ring_prefault(*ring);
    }
    return *ring != NULL;
}

static bool make_buffers(struct cabc_stream *stream, struct cabc_error *error)
{
    const struct cabc_feed *feed = &stream->plan.feed;
    stream->capture.spill = malloc(stream->block_samples * cabc_feed_sample_bytes(feed));
    if (stream->capture.spill == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return false;
    }
    const size_t event_bytes = feed->live ? LIVE_EVENT_BYTES : FILE_EVENT_BYTES;
    const size_t ring_bytes = stream->has_capture_thread ? ring_bytes_for(stream) : ONE_BLOCK_BYTES;
    return make_ring(&stream->samples, ring_bytes, true, error) &&
           make_ring(&stream->events, event_bytes, feed->live, error) &&
           (!stream->plan.recorded ||
            make_ring(&stream->recording, ring_bytes_for(stream), feed->live, error));
}

struct cabc_stream *cabc_stream_create(const struct cabc_stream_plan *plan,
                                       struct cabc_error *error)
{
    struct cabc_stream *stream = calloc(1, sizeof *stream);
    if (stream == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    stream->plan = *plan;
    stream->settings = plan->config->rx;
    /* Handing samples from core to core costs more than copying them out of a file. */
    stream->has_capture_thread = !plan->feed.is_quick || stream->settings.realtime;
    stream->block_samples = block_samples_for(&plan->feed, &stream->settings);
    const double duration_samples = round(stream->settings.duration_s * plan->feed.rate_hz);
    stream->capture.remaining =
        stream->settings.duration_s > 0 ? (uint64_t)fmax(duration_samples, 1) : UINT64_MAX;
    atomic_init(&stream->gauges.detector, plan->config->general.detector);
    atomic_init(&stream->gauges.gain_db, plan->feed.gains.total_db);

    stream->decoding.receiver =
        cabc_receiver_create(plan->config, cabc_decoding_forward, stream, error);
    if (stream->decoding.receiver == NULL || !make_buffers(stream, error)) {
        cabc_stream_destroy(stream);
        return NULL;
    }
    cabc_receiver_want_estimates(stream->decoding.receiver, plan->with_estimates || plan->watched);
    cabc_receiver_want_bursts(stream->decoding.receiver, plan->with_bursts || plan->watched);
    cabc_receiver_want_symbols(stream->decoding.receiver, plan->with_symbols);
    return stream;
}

void cabc_stream_destroy(struct cabc_stream *stream)
{
    if (stream != NULL) {
        cabc_receiver_destroy(stream->decoding.receiver);
        cabc_ring_destroy(stream->samples);
        cabc_ring_destroy(stream->events);
        cabc_ring_destroy(stream->recording);
        free(stream->capture.spill);
        free(stream);
    }
}

void cabc_stream_set_meter(struct cabc_stream *stream, const struct cabc_stream_meter *meter)
{
    stream->meter = *meter;
}

struct cabc_ring *cabc_stream_events(struct cabc_stream *stream)
{
    return stream->events;
}

struct cabc_ring *cabc_stream_recording(struct cabc_stream *stream)
{
    return stream->recording;
}

static bool set_priority(pthread_t thread, int priority)
{
    return pthread_setschedparam(thread, SCHED_FIFO,
                                 &(struct sched_param){.sched_priority = priority}) == 0;
}

/* On a single core, a receiver that cannot keep up would shut everything else out. */
static void take_priority(struct cabc_stream *stream)
{
    atomic_store(&stream->has_priority, set_priority(stream->capture_thread, CAPTURE_PRIORITY));
    cpu_set_t cores;
    if (sched_getaffinity(0, sizeof cores, &cores) == 0 && CPU_COUNT(&cores) > 1) {
        set_priority(stream->dsp_thread, DSP_PRIORITY);
    }
}

static int start_thread(struct cabc_stream *stream, void *(*body)(void *), const char *name,
                        pthread_t *thread)
{
    const int failure = pthread_create(thread, NULL, body, stream);
    if (failure == 0) {
        pthread_setname_np(*thread, name);
    }
    return failure;
}

enum cabc_status cabc_stream_start(struct cabc_stream *stream, struct cabc_error *error)
{
    int failure = start_thread(stream, cabc_decoding_run, "cabc-dsp", &stream->dsp_thread);
    if (failure != 0) {
        cabc_ring_close(stream->samples);
        cabc_decoding_run(stream);
    } else if (stream->has_capture_thread &&
               (failure = start_thread(stream, cabc_capture_run, "cabc-capture",
                                       &stream->capture_thread))) {
        cabc_ring_close(stream->samples);
        pthread_join(stream->dsp_thread, NULL);
    }
    if (failure != 0) {
        return CABC_FAIL(error, CABC_FAILED, "cannot start a thread: %s", strerror(failure));
    }
    stream->running = true;
    if (stream->plan.feed.live && stream->settings.priority) {
        take_priority(stream);
    }
    return CABC_OK;
}

enum cabc_status cabc_stream_finish(struct cabc_stream *stream, struct cabc_error *error)
{
    if (stream->running) {
        if (stream->has_capture_thread) {
            pthread_join(stream->capture_thread, NULL);
        }
        pthread_join(stream->dsp_thread, NULL);
        stream->running = false;
    }
    if (stream->capture.status != CABC_OK && error != NULL) {
        *error = stream->capture.error;
    }
    return stream->capture.status;
}

struct cabc_stream_status cabc_stream_status(struct cabc_stream *stream)
{
    struct cabc_gauges *gauges = &stream->gauges;
    const double ring_bytes = (double)cabc_ring_size(stream->samples);
    /* `ended` is read first: once it is set, the figures are final. */
    struct cabc_stream_status status = {.ended = gauges->ended,
                                        .gain_known = stream->plan.feed.gains.count > 0};
    for (int counter = 0; counter < CABC_COUNTERS; counter++) {
        status.counts[counter] = gauges->counts[counter];
    }
    status.losses =
        (struct cabc_losses){gauges->samples_lost, gauges->gaps, gauges->gaps_unmeasured};
    status.events_dropped = gauges->events_dropped;
    status.samples_unrecorded = gauges->samples_unrecorded;
    status.ring_fill = cabc_ring_used(stream->samples) / ring_bytes;
    status.ring_peak = gauges->ring_peak_bytes / ring_bytes;
    status.dsp_cpu_s = gauges->dsp_cpu_s;
    status.detector = gauges->detector;
    status.gain_db = gauges->gain_db;
    status.has_priority = stream->has_priority;
    return status;
}

void cabc_stream_stop(struct cabc_stream *stream)
{
    atomic_store(&stream->requests.stop, true);
}

void cabc_stream_pause(struct cabc_stream *stream, bool paused)
{
    atomic_store(&stream->requests.pause, paused);
}

void cabc_stream_step_gain(struct cabc_stream *stream, int steps)
{
    atomic_fetch_add(&stream->requests.gain_steps, steps);
}

void cabc_stream_next_detector(struct cabc_stream *stream)
{
    atomic_fetch_add(&stream->requests.detector_steps, 1);
}
