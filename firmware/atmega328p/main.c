/* The tag on an ATmega328P at 16 MHz: serves the serial port, keeps the queue full, and sleeps. */
#include "air.h"
#include "board.h"
#include "core/command.h"

#include <avr/eeprom.h>
#include <avr/interrupt.h>
#include <avr/sleep.h>

#define UART_ON (1 << RXEN0 | 1 << TXEN0)
#define UART_ERRORS (1 << FE0 | 1 << DOR0)

/* Readings wait in the queue no longer than they must. */
#define QUEUED_READINGS 2

/* The Makefile puts its section at the start of RAM, which is the start of a page. */
volatile uint8_t serial_ring[256] __attribute__((section(".ring")));
volatile uint8_t serial_head;
volatile uint8_t serial_tail;

static struct cabc_tag_settings settings;

/* Does between bursts what burst.S does during them. Every wait calls it. */
static void poll_serial(void)
{
    __asm__ volatile("wdr");
    while ((UCSR0A & 1 << RXC0) != 0) {
        cli();
        const uint8_t status = UCSR0A;
        const uint8_t head = serial_head;
        if ((status & 1 << RXC0) != 0) {
            serial_ring[head] = UDR0;
            const bool full = (uint8_t)(head + 1) == serial_tail;
            serial_head = full ? head : (uint8_t)(head + 1);
            SERIAL_ERRORS |= full ? 1 << DOR0 : status;
        }
        sei();
    }
}

static void await_eeprom(uint8_t address)
{
    do {
        poll_serial();
    } while (!eeprom_is_ready());
    EEAR = address;
}

static uint8_t read_eeprom(void *user, uint8_t address)
{
    (void)user;
    await_eeprom(address);
    EECR |= 1 << EERE;
    return EEDR;
}

static void write_eeprom(void *user, uint8_t address, uint8_t byte)
{
    if (read_eeprom(user, address) != byte) {
        EEDR = byte;
        cli();
        EECR |= 1 << EEMPE;
        EECR |= 1 << EEPE;
        sei();
    }
}

static const struct cabc_tag_store store = {read_eeprom, write_eeprom, NULL};

/* A tag that sends all the time starts from sequence number 0, and is past it at once. One that
 * sends seldom must not start with the number that was last heard before the reset. */
static void skip_seq_after_reset(void)
{
    static bool skipped;
    if (!skipped && (settings.number[CABC_TAG_MODE] == CABC_TAG_UART ||
                     settings.number[CABC_TAG_INTERVAL_MS] > 0)) {
        skipped = true;
        air_skip_seq(cabc_tag_seq_skip_after_reset(&store));
    }
}

/* Ten bits from pin ADC0 against the supply, high byte first. */
static void read_sensor(struct cabc_tag_payload *payload)
{
    ADMUX = 1 << REFS0;
    ADCSRA = 1 << ADEN | 1 << ADSC | 1 << ADPS2 | 1 << ADPS1 | 1 << ADPS0;
    while ((ADCSRA & 1 << ADSC) != 0) {
        poll_serial();
    }
    const uint16_t reading = ADC;
    payload->length = 2;
    payload->data[0] = (uint8_t)(reading >> 8);
    payload->data[1] = (uint8_t)reading;
}

static bool wants_message(void)
{
    const uint8_t mode = (uint8_t)settings.number[CABC_TAG_MODE];
    const uint8_t depth = mode == CABC_TAG_ADC                                ? QUEUED_READINGS
                          : mode == CABC_TAG_MESSAGE || mode == CABC_TAG_PRBS ? CABC_TAG_QUEUE_DEPTH
                                                                              : 0;
    return air_queued() < depth && air_message_due();
}

static void make_message(void)
{
    struct cabc_tag_payload payload;
    skip_seq_after_reset();
    if (settings.number[CABC_TAG_MODE] == CABC_TAG_MESSAGE) {
        air_send(&settings.message);
        return;
    }
    if (settings.number[CABC_TAG_MODE] == CABC_TAG_ADC) {
        read_sensor(&payload);
    } else {
        payload.length = (uint8_t)settings.number[CABC_TAG_PRBS_LENGTH];
        cabc_prbs(air_next_seq(), payload.data, payload.length);
    }
    air_send(&payload);
}

/* Replies are slow, so the queue is kept full between their bytes as well. */
static void keep_up(void)
{
    poll_serial();
    air_poll();
    if (wants_message()) {
        make_message();
        poll_serial();
    }
}

static void put(void *user, char c)
{
    (void)user;
    do {
        keep_up();
    } while ((UCSR0A & 1 << UDRE0) == 0);
    UDR0 = (uint8_t)c;
}

static void apply(void *user)
{
    (void)user;
    cabc_tag_settings_save(&store, &settings);
    await_eeprom(0);
    air_configure(&settings);
}

static bool send(void *user, const struct cabc_tag_payload *payload)
{
    (void)user;
    const bool has_room = air_queued() < CABC_TAG_QUEUE_DEPTH;
    if (has_room) {
        skip_seq_after_reset();
        air_send(payload);
    }
    return has_room;
}

static uint8_t queued(void *user)
{
    (void)user;
    return air_queued();
}

/* The UART does not say where among the waiting bytes some were lost. So every line among them is
 * refused at once, and so is the rest of the last one. */
static void serve_serial(void)
{
    static const struct cabc_tag_device device = {&settings, apply, send, queued, put, NULL};
    static struct cabc_tag_line line;
    poll_serial();
    while (serial_tail != serial_head) {
        if ((SERIAL_ERRORS & UART_ERRORS) != 0) {
            cabc_tag_take_loss(&line);
        }
        const uint8_t byte = serial_ring[serial_tail];
        serial_tail++;
        cabc_tag_take_byte(&line, byte, &device);
        keep_up();
    }
    if ((SERIAL_ERRORS & UART_ERRORS) != 0) {
        SERIAL_ERRORS = 0;
        cabc_tag_take_loss(&line);
        cabc_tag_take_byte(&line, '\n', &device);
        cabc_tag_take_loss(&line);
    }
}

/* Idle is the only sleep in which the timer and the UART run on. No interrupt comes between `sei`
 * and the instruction after it, so no received byte is slept through. */
static void sleep_until_interrupt(void)
{
    cli();
    UCSR0B = UART_ON | 1 << RXCIE0;
    if (serial_tail == serial_head) {
        sei();
        sleep_cpu();
    }
    sei();
}

/* The watchdog interrupts after one second, and never resets the chip: a reset leaves it running at
 * 16 ms, and the old Nano's bootloader, which does not clear it, then loops until the power is cut.
 * The second write must follow the first within four cycles. */
static void start_watchdog(void)
{
    MCUSR = 0;
    WDTCSR = 1 << WDCE | 1 << WDE;
    WDTCSR = 1 << WDIE | 1 << WDP2 | 1 << WDP1;
}

/* Restarts the program, past the bootloader. */
ISR(WDT_vect, ISR_NAKED)
{
    __asm__ volatile("jmp 0");
}

int main(void)
{
    start_watchdog();
    UBRR0 = (F_CPU + 8UL * CABC_TAG_BAUD) / (16UL * CABC_TAG_BAUD) - 1;
    UCSR0B = UART_ON;
    SERIAL_ERRORS = 0;
    set_sleep_mode(SLEEP_MODE_IDLE);
    sleep_enable();
    cabc_tag_settings_load(&store, &settings);
    air_configure(&settings);
    sei();
    for (;;) {
        serve_serial();
        air_poll();
        if (wants_message()) {
            make_message();
        } else {
            sleep_until_interrupt();
        }
    }
}
