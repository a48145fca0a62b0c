/* The DSP thread: takes samples from the ring through the receiver, and passes its events on. On
 * live input it does not allocate, lock or do I/O. */
#include "base/clock.h"
#include "base/numeric.h"
#include "stream/threads.h"

/* The ring's fill at which optional work is shed, and at which it is taken up again. */
#define OVERLOADED_FILL 0.25
#define RECOVERED_FILL 0.1

/* A driver's block may last milliseconds. Its events leave after each slice, not at its end. */
#define LIVE_SLICE_SAMPLES 8192

#define SNAPSHOTS_PER_S 200 /* enough to catch packets that fill a few percent of the time */
#define REPORT_S 0.02       /* faster than a display is redrawn */
#define IDLE_S 0.2

/* An event is dated by the start of its packet, so it comes late, but never by this much. */
#define LONGEST_PACKET_S 0.25

static void send_event(struct cabc_stream *stream, struct cabc_item *item, bool counted)
{
    item->dropped = atomic_load(&stream->gauges.events_dropped);
    /* What only feeds the display leaves half of the ring to what must not be lost. */
    if (!counted && cabc_ring_used(stream->events) > cabc_ring_size(stream->events) / 2) {
        return;
    }
    if (!cabc_item_send(stream->events, item, !stream->plan.feed.live) && counted) {
        CABC_SET_GAUGE(stream->gauges.events_dropped, item->dropped + 1);
    }
}

/* Live samples leave an eighth of the ring to the frames and gaps that describe them. */
static void send_to_recorder(struct cabc_stream *stream, const struct cabc_item *item)
{
    if (stream->recording == NULL) {
        return;
    }
    const bool live = stream->plan.feed.live;
    if (item->type != CABC_ITEM_SAMPLES) {
        cabc_item_send(stream->recording, item, !live);
        return;
    }
    /* As in the capture thread, one long gap is better than many short ones. */
    const size_t most_used =
        cabc_ring_size(stream->recording) / 8 * (stream->decoding.recording_full ? 4 : 7);
    stream->decoding.recording_full = (live && cabc_ring_used(stream->recording) > most_used) ||
                                      !cabc_item_send(stream->recording, item, !live);
    if (stream->decoding.recording_full) {
        atomic_fetch_add(&stream->gauges.samples_unrecorded, item->samples.count);
    }
    /* With less, the recorder looks by itself from time to time. */
    if (cabc_ring_used(stream->recording) > cabc_ring_size(stream->recording) / 16) {
        cabc_ring_notify(stream->recording);
    }
}

static void send_totals(struct cabc_stream *stream, uint64_t position, bool periodic)
{
    const struct cabc_decoding *decoding = &stream->decoding;
    struct cabc_item item = {
        .type = CABC_ITEM_TOTALS,
        .sample = CABC_MIN(position - decoding->losses.samples, decoding->samples),
        .losses = decoding->losses,
        .totals = stream->meter.totals(stream->meter.self, position),
    };
    item.losses.samples = position - item.sample; /* the position may lie within a gap */
    item.totals.periodic = periodic;
    send_event(stream, &item, periodic);
}

/* Reports each interval that ended before `position`, or only the last of them. The input's own
 * time decides, so a recording always gives the same reports. */
static void report_intervals(struct cabc_stream *stream, double position, bool only_last)
{
    if (stream->meter.self == NULL) {
        return;
    }
    const double interval = fmax(round(stream->meter.interval_s * stream->plan.feed.rate_hz), 1);
    const uint64_t ended = (uint64_t)fmax(ceil(position / interval) - 1, 0);
    for (uint64_t *reported = &stream->decoding.intervals_reported; *reported < ended;) {
        *reported = only_last ? ended : *reported + 1;
        send_totals(stream, *reported * (uint64_t)interval, true);
    }
}

static uint64_t position_of(const struct cabc_decoding *decoding)
{
    return decoding->samples + decoding->losses.samples;
}

void cabc_decoding_forward(const struct cabc_event *event, void *argument)
{
    struct cabc_stream *stream = argument;
    struct cabc_item item = cabc_item_of_event(event);
    item.losses = stream->decoding.losses;
    if (stream->meter.self != NULL) {
        report_intervals(stream, (double)(item.sample + item.losses.samples), false);
        stream->meter.take(stream->meter.self, &item);
    }
    const bool only_shown = (item.type == CABC_ITEM_BURST && stream->plan.feed.live) ||
                            (item.type == CABC_ITEM_ESTIMATES && !stream->plan.with_estimates);
    send_event(stream, &item, !only_shown);
    if (item.type == CABC_ITEM_TAG || (item.type == CABC_ITEM_FRAME && item.frame.fcs_ok)) {
        send_to_recorder(stream, &item);
    }
}

static void mark_any_gap(struct cabc_stream *stream, const struct cabc_item *block)
{
    struct cabc_item item = {
        .type = CABC_ITEM_GAP, .sample = block->sample, .losses = block->losses};
    if (cabc_gap_between(&stream->decoding.losses, &block->losses, &item.gap)) {
        cabc_receiver_gap(stream->decoding.receiver);
        report_intervals(stream, (double)position_of(&stream->decoding), false);
        report_intervals(stream, (double)(block->sample + block->losses.samples), true);
        stream->decoding.losses = block->losses;
        send_event(stream, &item, true);
    }
}

static void send_any_snapshot(struct cabc_stream *stream, const struct cabc_item *block)
{
    if (!stream->plan.watched || block->sample < stream->decoding.next_snapshot) {
        return;
    }
    struct cabc_item snapshot = *block;
    snapshot.samples.count = CABC_MIN(block->samples.count, CABC_SNAPSHOT_SAMPLES);
    snapshot.samples.bytes = snapshot.samples.count * cabc_feed_sample_bytes(&stream->plan.feed);
    send_event(stream, &snapshot, false);
    stream->decoding.next_snapshot =
        block->sample + (uint64_t)(stream->plan.feed.rate_hz / SNAPSHOTS_PER_S);
}

static void follow_load(struct cabc_stream *stream)
{
    const double fill = (double)cabc_ring_used(stream->samples) / cabc_ring_size(stream->samples);
    struct cabc_decoding *decoding = &stream->decoding;
    decoding->overloaded = fill > (decoding->overloaded ? RECOVERED_FILL : OVERLOADED_FILL);
    cabc_receiver_set_overloaded(decoding->receiver, decoding->overloaded);
}

static void follow_detector(struct cabc_stream *stream)
{
    int kind = atomic_load(&stream->gauges.detector);
    for (unsigned steps = atomic_exchange(&stream->requests.detector_steps, 0); steps > 0;
         steps--) {
        do {
            kind = cabc_detector_names[kind + 1] != NULL ? kind + 1 : 0;
        } while (cabc_receiver_set_detector(stream->decoding.receiver, kind, NULL) != CABC_OK);
    }
    CABC_SET_GAUGE(stream->gauges.detector, kind);
}

static void decode_block(struct cabc_stream *stream, const struct cabc_item *block)
{
    const struct cabc_feed *feed = &stream->plan.feed;
    mark_any_gap(stream, block);
    send_to_recorder(stream, block);
    send_any_snapshot(stream, block);
    report_intervals(
        stream, (double)position_of(&stream->decoding) - LONGEST_PACKET_S * feed->rate_hz, false);
    stream->decoding.samples = block->sample + block->samples.count;
    if (!feed->live) {
        cabc_receiver_push_native(stream->decoding.receiver, feed->format, block->samples.data,
                                  block->samples.count);
        return;
    }
    follow_load(stream);
    for (size_t done = 0; done < block->samples.count; done += LIVE_SLICE_SAMPLES) {
        const char *slice = (const char *)block->samples.data + done * cabc_feed_sample_bytes(feed);
        cabc_receiver_push_native(stream->decoding.receiver, feed->format, slice,
                                  CABC_MIN(block->samples.count - done, LIVE_SLICE_SAMPLES));
        cabc_ring_notify(stream->events);
    }
}

static void forward_gains(struct cabc_stream *stream, struct cabc_item item)
{
    send_event(stream, &item, true);
    send_to_recorder(stream, &item);
}

static void publish_gauges(struct cabc_stream *stream)
{
    for (int counter = 0; counter < CABC_COUNTERS; counter++) {
        CABC_SET_GAUGE(stream->gauges.counts[counter],
                       cabc_receiver_count(stream->decoding.receiver, counter));
    }
    CABC_SET_GAUGE(stream->gauges.dsp_cpu_s, cabc_seconds_of(CLOCK_THREAD_CPUTIME_ID));
    if (stream->plan.watched && stream->meter.self != NULL) {
        send_totals(stream, position_of(&stream->decoding), false);
    }
}

/* A wake-up costs as much as a short packet, so a busy stream wakes its reader only now and then;
 * a ring that fills wakes its reader anyway. */
static void report_when_due(struct cabc_stream *stream)
{
    const double now_s = cabc_now_s();
    if (now_s >= stream->decoding.next_report_s) {
        stream->decoding.next_report_s = now_s + REPORT_S;
        publish_gauges(stream);
        cabc_ring_notify(stream->events);
    }
}

/* Returns false once there are no more. */
static bool await_samples(struct cabc_stream *stream)
{
    if (stream->has_capture_thread) {
        cabc_ring_notify(stream->events);
        return cabc_ring_await_data(stream->samples, IDLE_S);
    }
    return cabc_capture_step(stream);
}

void *cabc_decoding_run(void *argument)
{
    struct cabc_stream *stream = argument;
    do {
        follow_detector(stream);
        for (const struct cabc_item *block; (block = cabc_ring_peek(stream->samples)) != NULL;) {
            follow_detector(stream);
            if (block->type == CABC_ITEM_GAINS) {
                forward_gains(stream, *block);
            } else {
                decode_block(stream, block);
            }
            cabc_item_release(stream->samples, block);
            report_when_due(stream);
        }
        report_when_due(stream);
    } while (await_samples(stream));

    cabc_receiver_flush(stream->decoding.receiver);
    report_intervals(stream, (double)position_of(&stream->decoding), false);
    publish_gauges(stream);
    atomic_store(&stream->gauges.ended, true);
    cabc_ring_close(stream->events);
    if (stream->recording != NULL) {
        cabc_ring_close(stream->recording);
    }
    return NULL;
}
