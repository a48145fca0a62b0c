/* What the threads pass to each other through rings: samples, gaps and the receiver's events. Each
 * item lies in the ring together with all that it points to. */
#ifndef CABC_STREAM_ITEM_H
#define CABC_STREAM_ITEM_H

#include "stream/gains.h"
#include "stream/ring.h"

#include <cabc/event.h>

/* Running totals, so that whoever misses some items still learns what was lost meanwhile. */
struct cabc_losses {
    uint64_t samples; /* as far as they are known */
    uint64_t gaps;
    uint64_t gaps_unmeasured; /* those of unknown length */
};

struct cabc_gap {
    bool lost_known;
    uint64_t lost;
};

/* Whether anything was lost between two totals, and if so, what. */
bool cabc_gap_between(const struct cabc_losses *earlier, const struct cabc_losses *later,
                      struct cabc_gap *gap);

enum cabc_item_type {
    CABC_ITEM_SAMPLES,
    CABC_ITEM_GAP,
    CABC_ITEM_FRAME,
    CABC_ITEM_TAG,
    CABC_ITEM_ESTIMATES,
    CABC_ITEM_BURST,
    CABC_ITEM_SYMBOLS,
    CABC_ITEM_GAINS,
    CABC_ITEM_TOTALS,
};

struct cabc_samples {
    const void *data; /* in the feed's format, the antennas interleaved */
    size_t count;     /* per antenna */
    size_t bytes;
};

/* A copy of a meter's running totals; see struct cabc_stream_meter. */
struct cabc_totals {
    const void *data;
    size_t bytes;
    bool periodic; /* one of the regular reports; otherwise it only refreshes the display */
};

struct cabc_item {
    enum cabc_item_type type;
    uint64_t sample;           /* counts the samples that reached the receiver */
    struct cabc_losses losses; /* before this item; a gap includes itself */
    uint64_t dropped;          /* events that found this ring full, so far */
    size_t size;               /* in the ring */
    union {
        struct cabc_samples samples;
        struct cabc_gap gap;
        struct cabc_frame frame;
        struct cabc_tag_message tag;
        struct cabc_estimates estimates;
        struct cabc_burst burst;
        struct cabc_symbols symbols;
        const struct cabc_gains *gains; /* in force from here on */
        struct cabc_totals totals;
    };
};

/* Points to what the event points to. */
struct cabc_item cabc_item_of_event(const struct cabc_event *event);

/* Room in a ring for an item with that much behind it, and where that lies. */
size_t cabc_item_size(size_t payload_bytes);
void *cabc_item_payload(struct cabc_item *item);

/* Copies the item and what it points to. Returns false if the ring is full and `wait` is not set.
 */
bool cabc_item_send(struct cabc_ring *ring, const struct cabc_item *item, bool wait);

/* The reader peeks at the ring for the next item, and then releases it. */
static inline void cabc_item_release(struct cabc_ring *ring, const struct cabc_item *item)
{
    cabc_ring_release(ring, item->size);
}

#endif
