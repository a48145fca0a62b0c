/* Capture: moves samples from the feed into the ring, and marks the gaps. */
#include "base/clock.h"
#include "base/numeric.h"
#include "stream/threads.h"

#define PAUSE_POLL_S 0.05
/* Playback that is later than this, as after a pause, goes on from now and does not race. */
#define MOST_CATCHING_UP_S 0.25

static void pace(struct cabc_stream *stream, size_t count)
{
    struct cabc_capture *capture = &stream->capture;
    const double now_s = cabc_now_s();
    if (capture->due_s < now_s - MOST_CATCHING_UP_S) {
        capture->due_s = now_s;
    }
    capture->due_s += count / stream->plan.feed.rate_hz;
    cabc_sleep_until(capture->due_s);
}

static bool must_stop(struct cabc_stream *stream)
{
    return stream->capture.remaining == 0 || atomic_load(&stream->requests.stop) ||
           (stream->plan.interrupted != NULL && stream->plan.interrupted());
}

/* A change travels with the samples, so that the outputs can say where it happened. It waits for
 * room only when the ring is already dropping samples. */
static void follow_gain(struct cabc_stream *stream)
{
    const struct cabc_feed *feed = &stream->plan.feed;
    const int steps = atomic_exchange(&stream->requests.gain_steps, 0);
    if (steps != 0 && feed->step_gain != NULL) {
        const struct cabc_item item = {.type = CABC_ITEM_GAINS,
                                       .sample = stream->capture.delivered,
                                       .losses = stream->capture.told,
                                       .gains = feed->step_gain(feed->self, steps)};
        CABC_SET_GAUGE(stream->gauges.gain_db, item.gains->total_db);
        cabc_item_send(stream->samples, &item, true);
    }
}

/* Losses with no sample between them are one gap. */
static void note_loss(struct cabc_stream *stream, bool known, uint64_t samples)
{
    struct cabc_capture *capture = &stream->capture;
    capture->losses.gaps = capture->told.gaps + 1;
    if (known) {
        capture->losses.samples += samples;
    } else {
        capture->losses.gaps_unmeasured = capture->told.gaps_unmeasured + 1;
    }
    CABC_SET_GAUGE(stream->gauges.samples_lost, capture->losses.samples);
    CABC_SET_GAUGE(stream->gauges.gaps, capture->losses.gaps);
    CABC_SET_GAUGE(stream->gauges.gaps_unmeasured, capture->losses.gaps_unmeasured);
}

/* Returns NULL if a live block must be dropped. After an overflow that goes on until the ring is
 * half empty, since each gap costs a packet: one long gap is better than many short ones. */
static struct cabc_item *find_room(struct cabc_stream *stream)
{
    struct cabc_ring *ring = stream->samples;
    const size_t size =
        cabc_item_size(stream->block_samples * cabc_feed_sample_bytes(&stream->plan.feed));
    if (!stream->plan.feed.live) {
        return cabc_ring_await_room(ring, size);
    }
    if (stream->capture.overflowing && cabc_ring_used(ring) > cabc_ring_size(ring) / 2) {
        return NULL;
    }
    struct cabc_item *item = cabc_ring_reserve(ring, size);
    stream->capture.overflowing = item == NULL;
    return item;
}

static void deliver(struct cabc_stream *stream, struct cabc_item *item, size_t count)
{
    struct cabc_capture *capture = &stream->capture;
    const size_t bytes = count * cabc_feed_sample_bytes(&stream->plan.feed);
    const size_t size = cabc_item_size(bytes);
    *item = (struct cabc_item){
        .type = CABC_ITEM_SAMPLES,
        .sample = capture->delivered,
        .losses = capture->losses,
        .size = size,
        .samples = {cabc_item_payload(item), count, bytes},
    };
    capture->delivered += count;
    capture->told = capture->losses;
    cabc_ring_commit(stream->samples, size);

    const size_t used = cabc_ring_used(stream->samples);
    if (used > atomic_load(&stream->gauges.ring_peak_bytes)) {
        CABC_SET_GAUGE(stream->gauges.ring_peak_bytes, used);
    }
    cabc_ring_notify(stream->samples);
}

/* Takes up to `count` samples off the duration, and returns how many it held. */
static uint64_t spend(struct cabc_capture *capture, uint64_t count)
{
    const uint64_t spent = CABC_MIN(count, capture->remaining);
    capture->remaining -= spent;
    return spent;
}

/* Returns whether the feed has more. */
static bool capture_block(struct cabc_stream *stream)
{
    struct cabc_capture *capture = &stream->capture;
    const struct cabc_feed *feed = &stream->plan.feed;
    struct cabc_item *item = find_room(stream);
    struct cabc_iq_block block = {0};
    capture->status =
        feed->read(feed->self, item != NULL ? cabc_item_payload(item) : capture->spill,
                   stream->block_samples, &block, &capture->error);
    if (capture->status != CABC_OK) {
        return false;
    }
    if (block.gap) {
        note_loss(stream, block.lost_known, block.lost);
        spend(capture, block.lost_known ? block.lost : 0);
    }
    const size_t count = (size_t)spend(capture, block.count);
    if (count > 0 && item == NULL) {
        note_loss(stream, true, count);
    } else if (count > 0) {
        if (stream->settings.realtime && !feed->live) {
            pace(stream, count);
        }
        deliver(stream, item, count);
    }
    return !block.ended;
}

static bool capture_or_pause(struct cabc_stream *stream)
{
    follow_gain(stream);
    if (!stream->plan.feed.live && atomic_load(&stream->requests.pause)) {
        cabc_sleep_until(cabc_now_s() + PAUSE_POLL_S);
        return true;
    }
    return capture_block(stream);
}

static void end_capture(struct cabc_stream *stream)
{
    if (stream->capture.told.gaps != stream->capture.losses.gaps) {
        deliver(stream, cabc_ring_await_room(stream->samples, cabc_item_size(0)), 0);
    }
    cabc_ring_close(stream->samples);
}

bool cabc_capture_step(struct cabc_stream *stream)
{
    if (cabc_ring_is_closed(stream->samples)) {
        return false;
    }
    if (must_stop(stream) || !capture_or_pause(stream)) {
        end_capture(stream);
    }
    return true;
}

void *cabc_capture_run(void *argument)
{
    while (cabc_capture_step(argument)) {
    }
    return NULL;
}
