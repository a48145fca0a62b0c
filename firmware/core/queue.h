/* The messages that a tag has encoded and not yet sent, and its position among them.
 *
 * A burst leaves no time for computing. So each entry is ready for the air, header and all, and
 * links to the one that follows it; the blocks are counted only when the burst is over. On the AVR,
 * burst.S does the work of the last three functions, and the tests hold it to them. */
#ifndef CABC_CORE_QUEUE_H
#define CABC_CORE_QUEUE_H

#include "core/format.h"

#include <stdbool.h>

#define CABC_TAG_QUEUE_DEPTH 8

struct cabc_tag_entry {
    /* What is sent after a copy that began inside a burst: this entry again, or its successor if
     * there are no repeats. */
    const struct cabc_tag_entry *next;
    const struct cabc_tag_entry *successor;          /* the next message, or NULL to rest */
    uint16_t place;                                  /* the header value of block 0 */
    uint8_t blocks;                                  /* in the codeword */
    uint8_t length;                                  /* of `air` */
    uint8_t air[2 + 2 * CABC_TAG_MAX_MESSAGE_BYTES]; /* the header of block 0, then the codeword */
};

struct cabc_tag_queue {
    uint8_t repeats;
    uint8_t count;
    uint8_t repeats_left; /* of the first message, after the copy that is under way */
    uint8_t block;        /* where that copy has got to */
    uint8_t vacancy;      /* the index of the next entry to fill */
    bool chained;         /* whether a burst may run on from one message into the next */
    struct cabc_tag_entry *last;
    struct cabc_tag_entry entry[CABC_TAG_QUEUE_DEPTH];
};

/* A burst's symbols: `bits` of them from the top of `shift`, then `bytes` at `at`, then `next`. */
struct cabc_tag_cursor {
    uint32_t shift;
    uint8_t bits;
    uint8_t bytes;
    const uint8_t *at;
    const struct cabc_tag_entry *next;
};

/* Empties the queue, and makes it chained. */
void cabc_tag_queue_reset(struct cabc_tag_queue *queue, uint8_t repeats);

/* Adding a message takes three steps, as a burst may interrupt all but the last. The queue must not
 * be full. */
struct cabc_tag_entry *cabc_tag_queue_vacancy(struct cabc_tag_queue *queue);
void cabc_tag_entry_fill(struct cabc_tag_entry *entry, uint8_t id, uint16_t seq,
                         const struct cabc_tag_payload *payload);
void cabc_tag_queue_add(struct cabc_tag_queue *queue, struct cabc_tag_entry *entry);

/* The message that is being sent. The queue must not be empty. */
const struct cabc_tag_entry *cabc_tag_queue_first(const struct cabc_tag_queue *queue);

/* Points a cursor at the start of the next burst. The queue must not be empty. */
void cabc_tag_burst_begin(const struct cabc_tag_queue *queue, struct cabc_tag_cursor *cursor);

/* Returns the next symbol as +1 or -1, or 0 when there are no more. */
int8_t cabc_tag_next_symbol(struct cabc_tag_cursor *cursor);

/* Counts the symbols that went out, and returns how many messages that finished. */
uint8_t cabc_tag_burst_end(struct cabc_tag_queue *queue, uint16_t symbols);

#endif
