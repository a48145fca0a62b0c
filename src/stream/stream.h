/* Runs a receiver on a feed:
 *
 *     feed --capture thread--> ring --DSP thread--> events, for the output thread
 *                                             \---> recording, for the recorder's thread
 *
 * The DSP thread reads a quick feed itself. From a feed that can wait, nothing is ever dropped.
 * From a live one, whatever finds its ring full is dropped and counted, so that no thread holds up
 * the one before it. */
#ifndef CABC_STREAM_STREAM_H
#define CABC_STREAM_STREAM_H

#include "config/rx.h"
#include "receiver/receiver.h"
#include "stream/feed.h"
#include "stream/item.h"

/* The length of the snapshots of samples that go to the console, among the events. */
#define CABC_SNAPSHOT_SAMPLES 2048

struct cabc_stream_plan {
    struct cabc_feed feed;
    const struct cabc_config *config; /* for the receiver, and its rx section */
    bool with_estimates;
    bool with_symbols;
    bool with_bursts; /* for the meter */
    bool watched;     /* the events also bring estimates, bursts and snapshots of the samples */
    bool recorded;    /* the recording ring brings every sample, gap, good frame and tag message */
    bool (*interrupted)(void); /* asked between blocks; may be NULL */
};

/* Counts the events on the DSP thread, before a full queue can drop them, so it must not allocate,
 * lock or do I/O. Its totals join the events after each interval of input, even a silent one. */
struct cabc_stream_meter {
    void *self;
    void (*take)(void *self, const struct cabc_item *item);
    /* The totals as of `position`, in samples since reading began, lost ones included. */
    struct cabc_totals (*totals)(void *self, uint64_t position);
    double interval_s;
};

struct cabc_stream_status {
    uint64_t counts[CABC_COUNTERS];
    struct cabc_losses losses;
    uint64_t events_dropped;
    uint64_t samples_unrecorded; /* they found the recording ring full */
    double ring_fill;            /* 0 to 1 */
    double ring_peak;
    double dsp_cpu_s;
    enum cabc_detector_kind detector;
    bool gain_known; /* for a radio */
    double gain_db;
    bool has_priority;
    bool ended;
};

struct cabc_stream;

/* Makes the receiver and the rings. Nothing is read yet. */
struct cabc_stream *cabc_stream_create(const struct cabc_stream_plan *plan,
                                       struct cabc_error *error);
void cabc_stream_destroy(struct cabc_stream *stream);

/* Only before the start. Once the stream has finished, the meter is its owner's again. */
void cabc_stream_set_meter(struct cabc_stream *stream, const struct cabc_stream_meter *meter);

/* Rings of items. Once the stream has started, each must be read until it is closed. */
struct cabc_ring *cabc_stream_events(struct cabc_stream *stream);
struct cabc_ring *cabc_stream_recording(struct cabc_stream *stream);

/* If this fails, the rings are closed at once. */
enum cabc_status cabc_stream_start(struct cabc_stream *stream, struct cabc_error *error);

/* Waits for the threads, and reports a failure of the feed. */
enum cabc_status cabc_stream_finish(struct cabc_stream *stream, struct cabc_error *error);

/* Any thread may call the rest. */
struct cabc_stream_status cabc_stream_status(struct cabc_stream *stream);

/* Stops reading. What has been read is still decoded. */
void cabc_stream_stop(struct cabc_stream *stream);

/* Holds a feed that can wait. */
void cabc_stream_pause(struct cabc_stream *stream, bool paused);

void cabc_stream_step_gain(struct cabc_stream *stream, int steps);

/* Goes on to the next detector that the receiver accepts. */
void cabc_stream_next_detector(struct cabc_stream *stream);

#endif
