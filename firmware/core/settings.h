/* A tag's settings, and their record in non-volatile memory.
 *
 *     | version | generation | id | mode | spreading | repeats | prbs_length | chip_ns 4 |
 *       delay_trim_ns 2 | clock_trim_ppm 2 | interval_ms 4 | message length | message 32 | CRC-32 4
 * |
 *
 * Numbers go lowest byte first. This is version 2; version 1 lacks interval_ms, and loads with 0.
 * There are two slots, and a save overwrites the older, so a power cut leaves either the old
 * settings or the new. The 128 bytes after the slots count resets. */
#ifndef CABC_CORE_SETTINGS_H
#define CABC_CORE_SETTINGS_H

#include "core/format.h"
#include "core/mode.h"

#include <stdbool.h>

#define CABC_TAG_SLOT_BYTES 64

enum cabc_tag_number {
    CABC_TAG_ID,
    CABC_TAG_MODE,
    CABC_TAG_SPREADING,
    CABC_TAG_REPEATS,
    CABC_TAG_PRBS_LENGTH,
    CABC_TAG_CHIP_NS,
    CABC_TAG_DELAY_TRIM_NS,
    CABC_TAG_CLOCK_TRIM_PPM,
    CABC_TAG_INTERVAL_MS,
    CABC_TAG_NUMBERS
};

struct cabc_tag_settings {
    int32_t number[CABC_TAG_NUMBERS];
    struct cabc_tag_payload message;
};

bool cabc_tag_number_ok(enum cabc_tag_number which, int32_t value);

/* 256 bytes of non-volatile memory, which are 0xff when erased. */
struct cabc_tag_store {
    uint8_t (*read)(void *user, uint8_t address);
    void (*write)(void *user, uint8_t address, uint8_t byte);
    void *user;
};

/* Gives the defaults if neither slot is valid. */
void cabc_tag_settings_load(const struct cabc_tag_store *store, struct cabc_tag_settings *settings);
void cabc_tag_settings_save(const struct cabc_tag_store *store,
                            const struct cabc_tag_settings *settings);

/* A receiver takes number 0 for the mark of a reset, and delivers it again after 0.45 s of silence.
 * A tag that sends seldom may leave longer than that between copies, so it starts from here. */
#define CABC_TAG_FIRST_SELDOM_SEQ 1U

/* Counts a reset in the store, and returns how many sequence numbers to skip: 1 the first time, and
 * then far from the times before. So a message is not mistaken for a repeat of the last one before
 * the reset. Each byte of the counter is written once in 128 calls. */
uint16_t cabc_tag_seq_skip_after_reset(const struct cabc_tag_store *store);

#endif
