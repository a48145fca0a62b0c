#include "air.h"

#include "board.h"
#include "core/schedule.h"

#include <avr/interrupt.h>
#include <util/atomic.h>

#define CHECK_OFFSET(type, field, offset)                                                          \
    _Static_assert(offsetof(struct type, field) == (offset), "burst.S reads " #field " elsewhere")

CHECK_OFFSET(burst, period, BURST_PERIOD);
CHECK_OFFSET(burst, middle, BURST_MIDDLE);
CHECK_OFFSET(burst, entry, BURST_ENTRY);
CHECK_OFFSET(burst, bits, BURST_BITS);
CHECK_OFFSET(cabc_tag_queue, count, QUEUE_COUNT);
CHECK_OFFSET(cabc_tag_queue, block, QUEUE_BLOCK);
CHECK_OFFSET(cabc_tag_entry, successor, ENTRY_SUCCESSOR);
CHECK_OFFSET(cabc_tag_entry, blocks, ENTRY_BLOCKS);
CHECK_OFFSET(cabc_tag_entry, air, ENTRY_AIR);

/* While burst.armed is 0 no burst can start, so that is the lock on both. */
volatile struct burst burst;
struct cabc_tag_queue burst_queue;

static struct cabc_tag_schedule schedule;
static volatile uint8_t ticks;
static uint8_t ticks_seen;
static uint8_t packets_seen;
static bool square_wave;
static bool was_armed; /* so that burst.S's disarming shows */
static uint8_t id;
static uint16_t next_seq;

static void memory_barrier(void)
{
    __asm__ volatile("" ::: "memory");
}

static void disarm(void)
{
    burst.armed = 0;
    was_armed = false;
    memory_barrier();
}

static void arm(void)
{
    burst.entry = cabc_tag_queue_first(&burst_queue);
    burst_prepare();
    was_armed = true;
    burst.armed = ARMED;
}

/* A capture may interrupt it. It also wakes the main loop for the watchdog's sake. */
ISR(TIMER0_COMPA_vect, ISR_NOBLOCK)
{
    ticks++;
}

static void start_ticks(void)
{
    TCCR0A = 1 << WGM01;
    TCCR0B = 1 << CS02 | 1 << CS00;
    OCR0A = F_CPU / 1000 * CABC_TAG_TICK_MS / 1024 - 1;
    TCNT0 = 0;
    TIMSK0 = 1 << OCIE0A;
    ticks_seen = ticks;
}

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

static void set_timing(const int32_t *number)
{
    const float cycles_per_ns = F_CPU * 1e-9f;
    const float chip = (float)number[CABC_TAG_CHIP_NS] * cycles_per_ns *
                       (1 + 1e-6f * (float)number[CABC_TAG_CLOCK_TRIM_PPM]);
    burst.period = (uint32_t)(chip * 65536);
    burst.lead = (uint16_t)(CABC_TAG_LEAD_CHIPS * chip -
                            (float)number[CABC_TAG_DELAY_TRIM_NS] * cycles_per_ns + 0.5f) -
                 EDGE_LATENCY;
    burst.middle = (uint16_t)(burst.period >> 16) - (uint16_t)(chip / 2 + 0.5f) + EDGE_LATENCY;
    burst.spreading = (uint8_t)number[CABC_TAG_SPREADING];
    burst.blocks_per_256_chips = 256 / CABC_TAG_BLOCK_SYMBOLS / burst.spreading;
}

void air_configure(const struct cabc_tag_settings *settings)
{
    const int32_t *number = settings->number;
    const uint8_t repeats = (uint8_t)number[CABC_TAG_REPEATS];
    disarm();
    TIMSK1 = 0;
    set_timing(number);
    id = (uint8_t)number[CABC_TAG_ID];

    /* The numbers of the dropped messages are free again, unless a receiver may have heard one. */
    const bool begun = burst_queue.block > 0 || burst_queue.repeats_left < burst_queue.repeats;
    next_seq -= burst_queue.count - begun;
    cabc_tag_queue_reset(&burst_queue, repeats);
    burst_queue.chained = number[CABC_TAG_INTERVAL_MS] == 0;
    burst.armed_after_copy = burst_queue.chained ? ARMED : 0;
    cabc_tag_schedule_start(&schedule, number[CABC_TAG_INTERVAL_MS], repeats, id, next_seq);
    start_ticks();

    PORTB = SWITCH_AT_REST;
    DDRB = SWITCH_AT_REST | SWITCH_FLIPPED;
    square_wave = number[CABC_TAG_MODE] == CABC_TAG_SQUARE;
    if (square_wave) {
        start_square_wave();
    } else {
        TCCR1A = 0;
        TCCR1B = AWAIT_RISE;
    }
}

/* Packets do not wake a sensor between its copies. */
static void watch_detector(bool wanted)
{
    if (!wanted) {
        TIMSK1 = 0;
    } else if (TIMSK1 == 0) {
        ATOMIC_BLOCK(ATOMIC_FORCEON)
        {
            burst_listen();
            TIMSK1 = 1 << ICIE1;
        }
    }
}

void air_poll(void)
{
    for (; packets_seen != burst.packets_passed; packets_seen++) {
        cabc_tag_schedule_packet_passed(&schedule);
    }
    for (; ticks_seen != ticks; ticks_seen++) {
        cabc_tag_schedule_tick(&schedule);
    }
    if (square_wave || burst.armed != 0) {
        return;
    }
    memory_barrier();
    if (was_armed) {
        was_armed = false;
        cabc_tag_schedule_copy_sent(&schedule, burst_queue.repeats_left == burst_queue.repeats);
    }
    if (burst_queue.count > 0) {
        cabc_tag_schedule_message_ready(&schedule);
    }
    watch_detector(cabc_tag_schedule_listens(&schedule));
    if (burst_queue.count > 0 && schedule.activity == CABC_TAG_SENDING) {
        arm();
    }
}

uint8_t air_queued(void)
{
    return *(volatile uint8_t *)&burst_queue.count;
}

bool air_message_due(void)
{
    return schedule.interval_ms == 0 || schedule.activity == CABC_TAG_DUE;
}

uint16_t air_next_seq(void)
{
    return next_seq;
}

void air_skip_seq(uint16_t numbers)
{
    next_seq += numbers;
}

void air_send(const struct cabc_tag_payload *payload)
{
    struct cabc_tag_entry *entry = cabc_tag_queue_vacancy(&burst_queue);
    cabc_tag_entry_fill(entry, id, next_seq++, payload);
    ATOMIC_BLOCK(ATOMIC_FORCEON)
    {
        cabc_tag_queue_add(&burst_queue, entry);
    }
    /* A burst that was prepared for the only message does not know of its successor. */
    if (burst_queue.chained && air_queued() == 2) {
        disarm();
    }
    air_poll();
}
