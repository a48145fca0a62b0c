/* Where a waveform's receiver and the tag decoder leave their events and counts. */
#ifndef CABC_BASE_SINK_H
#define CABC_BASE_SINK_H

#include <cabc/event.h>

/* The receiver object owns it, and may change the flags between pushes. Sample numbers
 * and lengths in these events count the waveform's own samples. */
struct cabc_sink {
    cabc_event_handler *handler;
    void *user;
    uint64_t counts[CABC_COUNTERS];
    bool wants_estimates;
    bool wants_bursts;
    bool wants_symbols;
    bool overloaded; /* live input is piling up: leave out optional work */
};

static inline void cabc_sink_frame(struct cabc_sink *sink, uint64_t sample,
                                   const struct cabc_frame *frame)
{
    const struct cabc_event event = {.type = CABC_EVENT_FRAME, .sample = sample, .frame = frame};
    sink->counts[frame->fcs_ok ? CABC_COUNT_FRAMES : CABC_COUNT_FRAMES_BAD]++;
    sink->handler(&event, sink->user);
}

static inline void cabc_sink_tag(struct cabc_sink *sink, uint64_t sample,
                                 const struct cabc_tag_message *message)
{
    const struct cabc_event event = {.type = CABC_EVENT_TAG, .sample = sample, .tag = message};
    sink->counts[CABC_COUNT_TAG_MESSAGES]++;
    sink->handler(&event, sink->user);
}

static inline void cabc_sink_estimates(struct cabc_sink *sink, uint64_t sample,
                                       const struct cabc_estimates *estimates)
{
    const struct cabc_event event = {
        .type = CABC_EVENT_ESTIMATES, .sample = sample, .estimates = estimates};
    sink->handler(&event, sink->user);
}

static inline void cabc_sink_burst(struct cabc_sink *sink, uint64_t sample,
                                   const struct cabc_burst *burst)
{
    const struct cabc_event event = {.type = CABC_EVENT_BURST, .sample = sample, .burst = burst};
    if (sink->wants_bursts) {
        sink->handler(&event, sink->user);
    }
}

static inline void cabc_sink_symbols(struct cabc_sink *sink, uint64_t sample,
                                     const struct cabc_symbols *symbols)
{
    const struct cabc_event event = {
        .type = CABC_EVENT_SYMBOLS, .sample = sample, .symbols = symbols};
    sink->handler(&event, sink->user);
}

#endif
