#include "tagsim/board.h"

#include "base/numeric.h"
#include "core/command.h"

#include <elf.h>
#include <errno.h>
#include <simavr/avr_adc.h>
#include <simavr/avr_eeprom.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    /* Addresses of the ATmega328P's registers. */
    SMCR_AT = 0x53,
    MCUSR_AT = 0x54,
    ICR1_AT = 0x86,
    UDR0_AT = 0xc6,
    SLEEP_MODE_BITS = 0x0e,
    WATCHDOG_RESET_BIT = 0x08,

    /* What simavr leaves out: silicon takes four cycles to enter an interrupt, and four to wake. */
    INTERRUPT_CYCLES = 8,
    /* The UART holds two bytes, and a third until the next one begins. */
    UART_ROOM = 3,
    SERIAL_BYTES = 4096,
    SUPPLY_MV = 5000,
    /* Half a second, which is quicker than any Arduino's bootloader, and then 10 ms to start up. */
    BOOTLOADER_CYCLES = 8000000,
    STARTUP_CYCLES = 160000,
};

static const avr_cycle_count_t BYTE_CYCLES =
    (avr_cycle_count_t)(10 * CABC_BOARD_HZ / CABC_TAG_BAUD);

struct cabc_board {
    avr_t *avr;
    struct cabc_board_probe probe;
    struct cabc_board_health health;
    unsigned stack_bytes[2]; /* after the last two instructions */
    bool pins[2];
    uint8_t serial[SERIAL_BYTES];
    size_t serial_taken;
    size_t serial_count;
    unsigned unread;
    avr_io_read_t read_uart; /* simavr's own */
    void *uart;
    uint64_t bootloader_ends;
    bool detector;
    double sensor_v;
    char elf_path[];
};

static void ignore_log(avr_t *avr, int level, const char *format, va_list arguments)
{
    (void)avr;
    (void)level;
    (void)format;
    (void)arguments;
}

static void skip_sleep(avr_t *avr, avr_cycle_count_t cycles)
{
    (void)avr;
    (void)cycles;
}

static void on_interrupt(avr_irq_t *irq, uint32_t vector, void *user)
{
    (void)irq;
    struct cabc_board *board = user;
    board->avr->cycle += vector != 0 ? INTERRUPT_CYCLES : 0;
}

static void set_pin(struct cabc_board *board, size_t pin, bool level)
{
    if (board->pins[pin] != level) {
        board->pins[pin] = level;
        if (board->probe.pins != NULL) {
            board->probe.pins(board->avr->cycle, board->pins[0], board->pins[1], board->probe.user);
        }
    }
}

static void on_pin(avr_irq_t *irq, uint32_t value, void *user)
{
    set_pin(user, irq->irq - IOPORT_IRQ_PIN1, (value & 1) != 0);
}

static void on_serial(avr_irq_t *irq, uint32_t byte, void *user)
{
    (void)irq;
    const struct cabc_board *board = user;
    if (board->probe.serial != NULL) {
        board->probe.serial((uint8_t)byte, board->probe.user);
    }
}

static uint8_t on_uart_read(avr_t *avr, avr_io_addr_t address, void *user)
{
    struct cabc_board *board = user;
    board->unread -= board->unread > 0;
    return board->read_uart(avr, address, board->uart);
}

static avr_cycle_count_t feed_uart(avr_t *avr, avr_cycle_count_t when, void *user)
{
    struct cabc_board *board = user;
    if (board->serial_taken == board->serial_count) {
        return 0;
    }
    if (board->bootloader_ends > 0 && avr->cycle < board->bootloader_ends + STARTUP_CYCLES) {
        return board->bootloader_ends + STARTUP_CYCLES;
    }
    /* simavr takes a byte's time to present a byte, so one more is under way than on silicon. */
    board->health.serial_overruns += board->unread++ > UART_ROOM;
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT),
                  board->serial[board->serial_taken++]);
    return when + BYTE_CYCLES * 11 / 10;
}

/* A sleeping simavr jumps to its next timer. This one keeps firing, since the chip may fall asleep
 * in the very step in which it first does. */
static avr_cycle_count_t wake(avr_t *avr, avr_cycle_count_t when, void *user)
{
    (void)avr;
    (void)user;
    return when + 1;
}

/* simavr's loader trusts its file. */
static enum cabc_status check_elf(const char *path, struct cabc_error *error)
{
    Elf32_Ehdr header;
    FILE *file = fopen(path, "rb");
    if (file == NULL) {
        return CABC_FAIL(error, CABC_FAILED, "%s: %s", path, strerror(errno));
    }
    const bool whole = fread(&header, sizeof header, 1, file) == 1;
    fclose(file);
    if (!whole || memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 || header.e_machine != EM_AVR) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s is not an ELF file for an AVR; `make firmware` builds one", path);
    }
    return CABC_OK;
}

static bool load(avr_t *avr, const char *path)
{
    elf_firmware_t firmware = {0};
    const bool read = elf_read_firmware(path, &firmware) == 0 && firmware.flashsize > 0 &&
                      firmware.flashsize <= avr->flashend;
    if (read) {
        firmware.frequency = (uint32_t)CABC_BOARD_HZ;
        firmware.avcc = SUPPLY_MV;
        avr_load_firmware(avr, &firmware);
    }
    for (uint32_t i = 0; i < firmware.symbolcount; i++) {
        free(firmware.symbol[i]);
    }
    free(firmware.symbol);
    free(firmware.flash);
    return read;
}

static void connect(struct cabc_board *board)
{
    avr_t *avr = board->avr;
    uint32_t no_flags = 0;
    avr->sleep = skip_sleep;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT),
                            on_serial, board);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('B'), IOPORT_IRQ_PIN1),
                            on_pin, board);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('B'), IOPORT_IRQ_PIN2),
                            on_pin, board);
    avr_irq_register_notify(avr_get_interrupt_irq(avr, AVR_INT_ANY) + AVR_INT_IRQ_RUNNING,
                            on_interrupt, board);
    board->read_uart = avr->io[AVR_DATA_TO_IO(UDR0_AT)].r.c;
    board->uart = avr->io[AVR_DATA_TO_IO(UDR0_AT)].r.param;
    avr->io[AVR_DATA_TO_IO(UDR0_AT)].r.c = on_uart_read;
    avr->io[AVR_DATA_TO_IO(UDR0_AT)].r.param = board;
}

static void destroy_chip(avr_t *avr)
{
    if (avr != NULL) {
        avr_terminate(avr);
        free(avr);
    }
}

/* Puts a freshly flashed chip on the board, in place of any that was there. */
static bool fit_chip(struct cabc_board *board, const uint8_t *eeprom)
{
    avr_t *avr = avr_make_mcu_by_name("atmega328p");
    if (avr == NULL || avr_init(avr) != 0 || !load(avr, board->elf_path)) {
        destroy_chip(avr);
        return false;
    }
    avr->cycle = board->avr != NULL ? board->avr->cycle : 0;
    destroy_chip(board->avr);
    board->avr = avr;
    connect(board);
    if (eeprom != NULL) {
        uint8_t copy[CABC_BOARD_EEPROM_BYTES];
        memcpy(copy, eeprom, sizeof copy);
        avr_ioctl(avr, AVR_IOCTL_EEPROM_SET, &(avr_eeprom_desc_t){.ee = copy, .size = sizeof copy});
    }
    return true;
}

struct cabc_board *cabc_board_create(const char *elf_path, const uint8_t *eeprom,
                                     struct cabc_board_probe probe, struct cabc_error *error)
{
    if (check_elf(elf_path, error) != CABC_OK) {
        return NULL;
    }
    avr_global_logger_set(ignore_log);
    struct cabc_board *board = calloc(1, sizeof *board + strlen(elf_path) + 1);
    if (board == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    memcpy(board->elf_path, elf_path, strlen(elf_path) + 1);
    board->probe = probe;
    board->health.sleeps_only_in_idle = true;
    if (!fit_chip(board, eeprom)) {
        free(board);
        cabc_error_set(error, CABC_FAILED, "%s: simavr cannot load it into an ATmega328P",
                       elf_path);
        return NULL;
    }
    return board;
}

void cabc_board_destroy(struct cabc_board *board)
{
    if (board != NULL) {
        destroy_chip(board->avr);
        free(board);
    }
}

/* A new chip, since simavr's own reset leaves state behind in its peripherals. */
bool cabc_board_reset(struct cabc_board *board)
{
    uint8_t eeprom[CABC_BOARD_EEPROM_BYTES];
    cabc_board_read_eeprom(board, eeprom);
    if (check_elf(board->elf_path, NULL) != CABC_OK || !fit_chip(board, eeprom)) {
        return false;
    }
    set_pin(board, 0, true);
    set_pin(board, 1, false);
    board->serial_taken = board->serial_count;
    board->unread = 0;
    board->bootloader_ends = board->avr->cycle + BOOTLOADER_CYCLES;
    cabc_board_set_sensor(board, board->sensor_v);
    return cabc_board_set_detector(board, board->avr->cycle, board->detector);
}

void cabc_board_hang(struct cabc_board *board)
{
    static const uint8_t jump_to_itself[] = {0xff, 0xcf};
    avr_t *avr = board->avr;
    while (avr->sreg[S_I] == 0) {
        avr_run(avr);
    }
    avr->pc = avr->flashend - 1;
    memcpy(avr->flash + avr->pc, jump_to_itself, sizeof jump_to_itself);
}

uint64_t cabc_board_cycle(const struct cabc_board *board)
{
    return board->avr->cycle;
}

/* A function moves the stack pointer in two halves, high then low, with one instruction between. So
 * it is believed only at a depth that it kept for three instructions. */
static void watch_stack(struct cabc_board *board)
{
    const avr_t *avr = board->avr;
    const unsigned bytes = avr->ramend - (avr->data[R_SPL] | (unsigned)avr->data[R_SPH] << 8);
    const unsigned held = CABC_MIN(bytes, CABC_MIN(board->stack_bytes[0], board->stack_bytes[1]));
    board->health.stack_bytes = CABC_MAX(board->health.stack_bytes, held);
    board->stack_bytes[1] = board->stack_bytes[0];
    board->stack_bytes[0] = bytes;
}

bool cabc_board_run_until(struct cabc_board *board, uint64_t cycle)
{
    avr_t *avr = board->avr;
    avr->cycle = CABC_MAX(avr->cycle, CABC_MIN(cycle, board->bootloader_ends));
    if (cycle > avr->cycle) {
        avr_cycle_timer_register(avr, cycle - avr->cycle, wake, board);
    }
    while (avr->cycle < cycle) {
        const avr_cycle_count_t before = avr->cycle;
        const int state = avr_run(avr);
        if (state == cpu_Done || state == cpu_Crashed) {
            return false;
        }
        if (state == cpu_Sleeping) {
            board->health.sleeping_cycles += avr->cycle - before;
            board->health.sleeps_only_in_idle &= (avr->data[SMCR_AT] & SLEEP_MODE_BITS) == 0;
        }
        watch_stack(board);
        if (avr->pc == 0) {
            board->health.resets++;
            board->health.watchdog_reset_chip |= (avr->data[MCUSR_AT] & WATCHDOG_RESET_BIT) != 0;
        }
    }
    return true;
}

/* simavr sees a pin change only between instructions, where silicon captures the very cycle. */
bool cabc_board_set_detector(struct cabc_board *board, uint64_t cycle, bool high)
{
    avr_t *avr = board->avr;
    const bool running = cabc_board_run_until(board, cycle);
    board->detector = high;
    uint8_t *capture = avr->data + ICR1_AT;
    const unsigned before = capture[0] | (unsigned)capture[1] << 8;
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('B'), IOPORT_IRQ_PIN0), high);
    const unsigned captured = capture[0] | (unsigned)capture[1] << 8;
    if (captured != before) {
        const unsigned exact = captured - (unsigned)(avr->cycle - cycle);
        capture[0] = (uint8_t)exact;
        capture[1] = (uint8_t)(exact >> 8);
    }
    return running;
}

size_t cabc_board_send(struct cabc_board *board, const void *bytes, size_t count)
{
    board->serial_count -= board->serial_taken;
    memmove(board->serial, board->serial + board->serial_taken, board->serial_count);
    board->serial_taken = 0;
    count = CABC_MIN(count, sizeof board->serial - board->serial_count);
    memcpy(board->serial + board->serial_count, bytes, count);
    board->serial_count += count;
    if (avr_cycle_timer_status(board->avr, feed_uart, board) == 0) {
        avr_cycle_timer_register(board->avr, BYTE_CYCLES, feed_uart, board);
    }
    return count;
}

void cabc_board_set_sensor(struct cabc_board *board, double volts)
{
    board->sensor_v = volts;
    avr_raise_irq(avr_io_getirq(board->avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0),
                  (uint32_t)lround(1000 * volts));
}

void cabc_board_read_eeprom(struct cabc_board *board, uint8_t eeprom[CABC_BOARD_EEPROM_BYTES])
{
    avr_ioctl(board->avr, AVR_IOCTL_EEPROM_GET,
              &(avr_eeprom_desc_t){.ee = eeprom, .size = CABC_BOARD_EEPROM_BYTES});
}

struct cabc_board_health cabc_board_health(const struct cabc_board *board)
{
    return board->health;
}

#if defined(__SANITIZE_ADDRESS__)
const char *__lsan_default_suppressions(void);

/* simavr never frees its interrupt lines. */
__attribute__((visibility("default"))) const char *__lsan_default_suppressions(void)
{
    return "leak:libsimavr\n";
}
#endif
