/* The tag's radio side: its queue of messages, its schedule, and the interrupts that serve them. */
#ifndef CABC_AVR_AIR_H
#define CABC_AVR_AIR_H

#include "core/settings.h"

/* Takes new settings, and drops the messages that were waiting. */
void air_configure(const struct cabc_tag_settings *settings);

/* Follows the schedule, and arms the tag when it has something to send. Call it after every
 * interrupt. */
void air_poll(void);

uint8_t air_queued(void);

/* Whether it is time to make a message: always, unless the tag has an interval. */
bool air_message_due(void);

/* The sequence number that the next message will get. */
uint16_t air_next_seq(void);
void air_skip_seq(uint16_t numbers);

/* Takes about 4500 cycles, which a burst may interrupt. The queue must not be full. */
void air_send(const struct cabc_tag_payload *payload);

#endif
