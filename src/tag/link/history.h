/* The last messages of one tag id, which tell a further copy from a new message. A tag that was
 * reset may send the very same ones again, and only its silence shows that. */
#ifndef CABC_TAG_LINK_HISTORY_H
#define CABC_TAG_LINK_HISTORY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* More than the longest packet holds. */
#define TAG_HISTORY_MESSAGES 8

/* Starts out as {0}. */
struct cabc_tag_history {
    size_t count;
    uint32_t crc[TAG_HISTORY_MESSAGES]; /* the latest first */
    unsigned latest_seq;
    double heard_s;
    bool was_silent; /* since the latest */
};

/* Notes that the tag is heard, with a message or without. */
void cabc_tag_history_hear(struct cabc_tag_history *history, double time_s);

/* Returns whether the message with this CRC is new. */
bool cabc_tag_history_add(struct cabc_tag_history *history, uint32_t crc, unsigned seq);

#endif
