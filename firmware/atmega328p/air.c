#include "air.h"

#include "board.h"

#include <avr/interrupt.h>
#include <util/atomic.h>

#define READY (1 << ICES1)

_Static_assert(offsetof(struct burst, period) == BURST_PERIOD &&
                   offsetof(struct burst, lead) == BURST_LEAD &&
                   offsetof(struct burst, quiet_end) == BURST_QUIET_END &&
                   offsetof(struct burst, chips) == BURST_CHIPS &&
                   offsetof(struct burst, next_target) == BURST_NEXT_TARGET &&
                   offsetof(struct burst, cursor) == BURST_CURSOR &&
                   offsetof(struct cabc_tag_cursor, next) == 8 &&
                   offsetof(struct cabc_tag_entry, air) == 3,
               "burst.S reads these at fixed offsets");

volatile struct burst burst;

/* While burst.ready is 0 no burst can start, so that is the lock on all of these. */
static struct cabc_tag_queue queue;
static uint8_t id;
static uint8_t spreading_bits;
static uint16_t next_seq;
static bool on_air; /* whether any of the first message has been sent */

static void lock(void)
{
    burst.ready = 0;
    __asm__ volatile("" ::: "memory");
}

/* Prepares the next burst, if there is a message for it. */
static void unlock(void)
{
    if (queue.count > 0) {
        cabc_tag_burst_begin(&queue, (struct cabc_tag_cursor *)&burst.cursor);
        burst_load();
        burst.ready = READY;
    }
}

static uint16_t whole_period(void)
{
    return (uint16_t)(burst.period >> 16);
}

/* A chip counts if the detector was still high in its middle. */
static uint16_t chips_sent(uint16_t fell_at)
{
    uint16_t chips = burst.chips;
    uint16_t middle = burst.next_target + EDGE_LATENCY - whole_period() / 2;
    for (; chips > 0 && (int16_t)(fell_at - middle) < 0; middle -= whole_period()) {
        chips--;
    }
    return chips;
}

/* burst.S ends here. Falls are watched until the next burst is prepared, so that ripple meanwhile
 * is not taken for quiet. */
ISR(__vector_burst_over, __attribute__((flatten)))
{
    const uint16_t chips = burst.ran_out ? burst.chips : chips_sent(ICR1);
    burst.ready = 0;
    on_air = true;
    cabc_tag_burst_end(&queue, chips >> spreading_bits);
    unlock();
    await_edge();
}

/* It only wakes the main loop, for the watchdog's sake. */
EMPTY_INTERRUPT(TIMER1_OVF_vect)

/* Both pins in opposite phase, from the timer alone. */
static void start_square_wave(void)
{
    const uint16_t chip = (uint16_t)((burst.period + 0x8000) >> 16);
    TCCR1A = 1 << COM1A1 | 1 << COM1B1 | 1 << COM1B0 | 1 << WGM11;
    TCCR1B = 1 << WGM13 | 1 << WGM12;
    ICR1 = 2 * chip - 1;
    OCR1A = chip - 1;
    OCR1B = chip - 1;
    TCNT1 = 0;
    TCCR1B |= 1 << CS10;
}

void air_configure(const struct cabc_tag_settings *settings)
{
    const int32_t *number = settings->number;
    const float cycles_per_ns = F_CPU * 1e-9f;
    const float chip = (float)number[CABC_TAG_CHIP_NS] * cycles_per_ns *
                       (1 + 1e-6f * (float)number[CABC_TAG_CLOCK_TRIM_PPM]);
    lock();
    TIMSK1 = 0;
    burst.period = (uint32_t)(chip * 65536);
    burst.lead = (uint16_t)(CABC_TAG_LEAD_CHIPS * chip -
                            (float)number[CABC_TAG_DELAY_TRIM_NS] * cycles_per_ns + 0.5f) -
                 EDGE_LATENCY;
    burst.spreading = (uint8_t)number[CABC_TAG_SPREADING];
    spreading_bits = (uint8_t)__builtin_ctz(burst.spreading);
    id = (uint8_t)number[CABC_TAG_ID];

    /* The numbers of the dropped messages are free again, unless a receiver may have heard one. */
    next_seq -= queue.count - (queue.count > 0 && on_air);
    on_air = false;
    cabc_tag_queue_reset(&queue, (uint8_t)number[CABC_TAG_REPEATS]);

    PORTB = SWITCH_AT_REST;
    DDRB = SWITCH_AT_REST | SWITCH_FLIPPED;
    if (number[CABC_TAG_MODE] == CABC_TAG_SQUARE) {
        start_square_wave();
        return;
    }
    TCCR1A = 0;
    TCCR1B = AWAIT_RISE;
    await_edge();
    TIMSK1 = 1 << ICIE1 | 1 << TOIE1;
}

uint8_t air_queued(void)
{
    return *(volatile uint8_t *)&queue.count;
}

uint16_t air_next_seq(void)
{
    return next_seq;
}

void air_send(const struct cabc_tag_payload *payload)
{
    /* Bursts take messages from the front, which leaves the vacancy where it is. */
    struct cabc_tag_entry *entry = NULL;
    ATOMIC_BLOCK(ATOMIC_FORCEON)
    {
        entry = cabc_tag_queue_vacancy(&queue);
    }
    cabc_tag_entry_fill(entry, id, next_seq++, payload);

    /* The prepared burst looks no further than the second message, so with two it can stay. */
    bool added = false;
    ATOMIC_BLOCK(ATOMIC_FORCEON)
    {
        added = queue.count >= 2;
        if (added) {
            cabc_tag_queue_add(&queue, entry);
        }
    }
    if (!added) {
        lock();
        cabc_tag_queue_add(&queue, entry);
        unlock();
    }
}
