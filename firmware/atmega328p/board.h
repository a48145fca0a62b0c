/* The ATmega328P's pins, and the memory that C shares with burst.S. */
#ifndef CABC_AVR_BOARD_H
#define CABC_AVR_BOARD_H

#include <avr/io.h>

/* All on port B: Arduino's D8, D9 and D10. */
#define DETECTOR_BIT 0
#define SWITCH_AT_REST (1 << 1)
#define SWITCH_FLIPPED (1 << 2)

/* Timer 1 counts every cycle, and captures one edge of the detector or the other. */
#define AWAIT_FALL (1 << CS10)
#define AWAIT_RISE ((1 << CS10) | (1 << ICES1))

/* Cycles from the timer's target to the edge on the pins. */
#define EDGE_LATENCY 24

/* Gathers the UART's error flags. A full ring sets that of an overrun. */
#define SERIAL_ERRORS GPIOR0

/* Offsets into struct burst, struct cabc_tag_queue and struct cabc_tag_entry; air.c checks them. */
#define BURST_ARMED 0
#define BURST_ARMED_AFTER_COPY 1
#define BURST_SPREADING 2
#define BURST_BLOCKS_PER_256_CHIPS 3
#define BURST_PERIOD 4
#define BURST_LEAD 8
#define BURST_MIDDLE 10
#define BURST_PACKETS_PASSED 12
#define BURST_ENTRY 13
#define BURST_AT 15
#define BURST_BITS 17

#define QUEUE_REPEATS 0
#define QUEUE_COUNT 1
#define QUEUE_REPEATS_LEFT 2
#define QUEUE_BLOCK 3

#define ENTRY_NEXT 0
#define ENTRY_SUCCESSOR 2
#define ENTRY_PLACE 4
#define ENTRY_BLOCKS 6
#define ENTRY_LENGTH 7
#define ENTRY_AIR 8

#ifndef __ASSEMBLER__

#include "core/queue.h"

#define ARMED (1 << ICES1)

/* Times are in cycles of the timer. */
struct burst {
    uint8_t armed;            /* ARMED if a burst may start, or 0 */
    uint8_t armed_after_copy; /* what `armed` becomes when a copy of a message is complete */
    uint8_t spreading;
    uint8_t blocks_per_256_chips;
    uint32_t period;        /* of a chip, with a 16-bit fraction */
    uint16_t lead;          /* from the detector's rise to the first target */
    uint16_t middle;        /* from a target to the middle of its chip */
    uint8_t packets_passed; /* counts the rises that started no burst */
    /* Where the next burst begins. The rest of its cursor stays in registers. */
    const struct cabc_tag_entry *entry;
    const uint8_t *at;
    uint8_t bits;
};

extern volatile struct burst burst;
extern struct cabc_tag_queue burst_queue;

/* Received bytes. The ring fills one page of memory, so an index is an address's low byte. */
extern volatile uint8_t serial_ring[256];
extern volatile uint8_t serial_head;
extern volatile uint8_t serial_tail;

/* Prepares a burst of burst.entry. The tag must not be armed. */
void burst_prepare(void);

/* Takes burst.period, and starts to watch the detector. Interrupts must be off. */
void burst_listen(void);

#endif

#endif
