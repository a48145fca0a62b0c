/* When a sensor sends. Tags cannot hear each other, so each picks its packets at random, as in
 * slotted ALOHA with the packets for slots.
 *
 *     ASLEEP --> DUE --> SKIPPING --> SENDING --> ASLEEP, until the next message
 *                           ^            |
 *                           +-- PAUSED <-+  between the copies of one message
 *
 * A random time alone would favour the packet after the longest silence, and the beacons of several
 * networks often come in a clump. So the tag also lets a random number of packets pass. A copy,
 * once begun, takes every packet until it is whole, so short packets serve as well as long ones.
 *
 * A tag without an interval is always SENDING. */
#ifndef CABC_CORE_SCHEDULE_H
#define CABC_CORE_SCHEDULE_H

#include <stdbool.h>
#include <stdint.h>

#define CABC_TAG_TICK_MS 8

enum cabc_tag_activity {
    CABC_TAG_ASLEEP,
    CABC_TAG_PAUSED,
    CABC_TAG_DUE, /* waiting for a message to send */
    CABC_TAG_SKIPPING,
    CABC_TAG_SENDING,
};

struct cabc_tag_schedule {
    uint8_t activity; /* an enum cabc_tag_activity */
    uint8_t repeats;
    uint8_t skips; /* packets still to let pass */
    int32_t interval_ms;
    /* Times from now. */
    int32_t wake_ms;
    int32_t nominal_ms; /* to the next message, before its random shift */
    int16_t window_ms;  /* to the end of the time over which this message's copies are spread */
    uint32_t random;
};

/* The random choices follow from the id, and from the first sequence number. */
void cabc_tag_schedule_start(struct cabc_tag_schedule *schedule, int32_t interval_ms,
                             uint8_t repeats, uint8_t id, uint16_t seq);

/* The events: a tick has passed; a message is in the queue; a packet began that the tag does not
 * send on; a copy has been sent whole. Each may be reported in any state. */
void cabc_tag_schedule_tick(struct cabc_tag_schedule *schedule);
void cabc_tag_schedule_message_ready(struct cabc_tag_schedule *schedule);
void cabc_tag_schedule_packet_passed(struct cabc_tag_schedule *schedule);
void cabc_tag_schedule_copy_sent(struct cabc_tag_schedule *schedule, bool was_last);

/* Whether the tag watches its detector. */
static inline bool cabc_tag_schedule_listens(const struct cabc_tag_schedule *schedule)
{
    return schedule->activity == CABC_TAG_SKIPPING || schedule->activity == CABC_TAG_SENDING;
}

#endif
