/* The tag's board in simavr: the real firmware, cycle by cycle, with its pins in our hands. */
#ifndef CABC_TAGSIM_BOARD_H
#define CABC_TAGSIM_BOARD_H

#include "base/error.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CABC_BOARD_HZ 16e6
#define CABC_BOARD_EEPROM_BYTES 1024

/* Either function may be NULL. */
struct cabc_board_probe {
    void (*pins)(uint64_t cycle, bool at_rest, bool complement, void *user);
    void (*serial)(uint8_t byte, void *user);
    void *user;
};

struct cabc_board;

/* `eeprom` may be NULL for an erased one. */
struct cabc_board *cabc_board_create(const char *elf_path, const uint8_t *eeprom,
                                     struct cabc_board_probe probe, struct cabc_error *error);
void cabc_board_destroy(struct cabc_board *board);

/* Resets it as the opening of its port does. It then spends half a second in its bootloader, with
 * the switch at rest; bytes sent meanwhile wait, where a real one would lose them. Returns false
 * if the image can no longer be loaded. */
bool cabc_board_reset(struct cabc_board *board);

/* Sends the program into an endless loop, as a fault would. */
void cabc_board_hang(struct cabc_board *board);

uint64_t cabc_board_cycle(const struct cabc_board *board);

/* Returns false if the firmware has crashed. */
bool cabc_board_run_until(struct cabc_board *board, uint64_t cycle);

/* Runs until the cycle, and changes the detector's output exactly there. */
bool cabc_board_set_detector(struct cabc_board *board, uint64_t cycle, bool high);

/* Queues bytes for the UART, which takes them at its baud rate. Returns how many found room. */
size_t cabc_board_send(struct cabc_board *board, const void *bytes, size_t count);

void cabc_board_set_sensor(struct cabc_board *board, double volts);
void cabc_board_read_eeprom(struct cabc_board *board, uint8_t eeprom[CABC_BOARD_EEPROM_BYTES]);

struct cabc_board_health {
    unsigned stack_bytes;     /* the most in use so far */
    unsigned resets;          /* the times that the program started again by itself */
    bool watchdog_reset_chip; /* which the old Nano's bootloader does not survive */
    unsigned serial_overruns; /* bytes that a real UART would have had no room for */
    uint64_t sleeping_cycles;
    bool sleeps_only_in_idle;
};

struct cabc_board_health cabc_board_health(const struct cabc_board *board);

#endif
