/* The tag's radio side: its queue of messages, and the interrupts that send them. */
#ifndef CABC_AVR_AIR_H
#define CABC_AVR_AIR_H

#include "core/settings.h"

/* Takes new settings, and drops the messages that were waiting. */
void air_configure(const struct cabc_tag_settings *settings);

uint8_t air_queued(void);

/* The sequence number that the next message will get. */
uint16_t air_next_seq(void);

/* Takes about 4500 cycles, which a burst may interrupt. The queue must not be full. */
void air_send(const struct cabc_tag_payload *payload);

#endif
