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
#define EDGE_LATENCY 22

/* Gathers the UART's error flags. A full ring sets that of an overrun. */
#define SERIAL_TROUBLE GPIOR0

/* Offsets into struct burst. */
#define BURST_READY 0
#define BURST_SPREADING 1
#define BURST_PERIOD 2
#define BURST_LEAD 6
#define BURST_QUIET_END 8
#define BURST_CHIPS 10
#define BURST_NEXT_TARGET 12
#define BURST_RAN_OUT 14
#define BURST_CURSOR 15

#ifndef __ASSEMBLER__

#include "core/queue.h"

/* Times are in cycles of the timer. */
struct burst {
    uint8_t ready; /* 1 << ICES1 if a burst may start, or 0 */
    uint8_t spreading;
    uint32_t period;    /* of a chip, with a 16-bit fraction */
    uint16_t lead;      /* from the detector's rise to the first target */
    uint16_t quiet_end; /* a chip after the detector last fell */
    /* What the last burst did. */
    uint16_t chips;
    uint16_t next_target;
    uint8_t ran_out; /* whether it ended before the envelope did */
    struct cabc_tag_cursor cursor;
};

extern volatile struct burst burst;

/* Received bytes. The ring fills one page of memory, so an index is an address's low byte. */
extern volatile uint8_t serial_ring[256];
extern volatile uint8_t serial_head;
extern volatile uint8_t serial_tail;

void burst_load(void);
void await_edge(void);

#endif

#endif
