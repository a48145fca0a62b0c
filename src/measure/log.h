/* Frames, messages and bursts, kept for comparison: the truth of a simulation, from memory or from
 * the file of `cabc synth --truth`, or what a receiver reported. */
#ifndef CABC_MEASURE_LOG_H
#define CABC_MEASURE_LOG_H

#include "base/error.h"

#include <cabc/event.h>

#include <jansson.h>

struct cabc_entry {
    uint64_t sample;
    size_t number; /* in the order of arrival */
    void *owned;   /* what the event's pointer points to */
    union {
        struct cabc_frame frame;
        struct cabc_tag_message tag;
        struct cabc_burst burst;
    };
};

struct cabc_entries {
    struct cabc_entry *item;
    size_t count;
    size_t capacity;
};

/* Starts out as {0}. */
struct cabc_log {
    struct cabc_entries frames;
    struct cabc_entries messages;
    struct cabc_entries bursts;
    bool failed; /* whether memory ever ran out */
};

/* A cabc_event_handler that copies the event into the log that `user` points to. */
void cabc_log_add(const struct cabc_event *event, void *user);

/* A frame, message or burst as a new JSON object, with just the fields that cabc_log_load needs. */
json_t *cabc_log_describe(const struct cabc_event *event);

/* Reads JSON Lines, or the annotations of a SigMF recording from `cabc synth`. The log must be
 * freed even if this fails. */
enum cabc_status cabc_log_load(struct cabc_log *log, const char *path, struct cabc_error *error);
void cabc_log_free(struct cabc_log *log);

/* Puts frames and bursts in order of time, and messages in order of id and then time. */
void cabc_log_sort(struct cabc_log *log);

/* Some entries of one list, in order of time. */
struct cabc_entry_range {
    const struct cabc_entry *next;
    const struct cabc_entry *end;
};

struct cabc_entry_range cabc_entries_all(const struct cabc_entries *entries);

/* The first in the range at `sample` or later, or its end. */
const struct cabc_entry *cabc_first_from(struct cabc_entry_range range, uint64_t sample);

/* How many in the range came before `sample`. Until the input has ended, those of the last packet
 * may still be on their way, and are left out. */
uint64_t cabc_count_due(struct cabc_entry_range range, uint64_t sample, bool ended);

#endif
