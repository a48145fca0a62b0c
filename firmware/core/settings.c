#include "core/settings.h"

#include "core/crc.h"

#include <string.h>

enum {
    RECORD_VERSION = 2,
    GENERATION_AT = 1,
    NUMBERS_AT = 2,
    RECORD_BYTES = 56,
    CRC_BYTES = 4,
    NO_SLOT = 2,
    COUNTER_AT = 2 * CABC_TAG_SLOT_BYTES,
    COUNTER_BYTES = 128,
};

static const CABC_ROM uint8_t WIDTHS[CABC_TAG_NUMBERS] = {1, 1, 1, 1, 1, 4, 2, 2, 4};

/* 65536 over the golden ratio, whose multiples stay far apart. To a receiver it is a step back, so
 * the skipped numbers do not count as lost messages. */
static const uint16_t SEQ_STEP = 40503U;

bool cabc_tag_number_ok(enum cabc_tag_number which, int32_t value)
{
    switch (which) {
    case CABC_TAG_MODE:
        return value >= 0 && value < CABC_TAG_MODES;
    case CABC_TAG_SPREADING:
        return value >= 1 && value <= 16 && (value & (value - 1)) == 0;
    case CABC_TAG_PRBS_LENGTH:
        return value >= 1 && value <= CABC_TAG_MAX_PAYLOAD;
    case CABC_TAG_CHIP_NS: /* the lead of three chips must fit half a turn of a 16-bit timer */
        return value >= 4000 && value <= 640000;
    case CABC_TAG_DELAY_TRIM_NS:
        return value >= -3000 && value <= 3000;
    case CABC_TAG_CLOCK_TRIM_PPM:
        return value >= -15000 && value <= 15000;
    case CABC_TAG_INTERVAL_MS: /* a day */
        return value >= 0 && value <= 86400000;
    default:
        return value >= 0 && value <= UINT8_MAX;
    }
}

static void pack(const struct cabc_tag_settings *settings, uint8_t generation,
                 uint8_t record[RECORD_BYTES])
{
    memset(record, 0, RECORD_BYTES);
    record[0] = RECORD_VERSION;
    record[GENERATION_AT] = generation;
    uint8_t *at = record + NUMBERS_AT;
    for (uint8_t which = 0; which < (uint8_t)CABC_TAG_NUMBERS; which++) {
        for (uint8_t i = 0; i < WIDTHS[which]; i++) {
            *at++ = (uint8_t)((uint32_t)settings->number[which] >> 8 * i);
        }
    }
    *at++ = settings->message.length;
    memcpy(at, settings->message.data, settings->message.length);
    cabc_crc32_write(record, RECORD_BYTES - CRC_BYTES, record + RECORD_BYTES - CRC_BYTES);
}

/* Returns whether the slot holds valid settings. */
static bool read_slot(const struct cabc_tag_store *store, uint8_t slot,
                      struct cabc_tag_settings *settings, uint8_t *generation)
{
    uint8_t record[RECORD_BYTES];
    for (uint8_t i = 0; i < (uint8_t)RECORD_BYTES; i++) {
        record[i] = store->read(store->user, (uint8_t)(slot * CABC_TAG_SLOT_BYTES + i));
    }
    *generation = record[GENERATION_AT];
    bool valid = record[0] >= 1 && record[0] <= RECORD_VERSION;
    const uint8_t stored_numbers = record[0] == 1 ? CABC_TAG_INTERVAL_MS : CABC_TAG_NUMBERS;
    const uint8_t *at = record + NUMBERS_AT;
    for (uint8_t which = 0; which < (uint8_t)CABC_TAG_NUMBERS; which++) {
        uint32_t bits = 0;
        for (uint8_t i = 0; which < stored_numbers && i < WIDTHS[which]; i++) {
            bits |= (uint32_t)*at++ << 8 * i;
        }
        settings->number[which] = WIDTHS[which] == 2 ? (int16_t)bits : (int32_t)bits;
        valid = valid && cabc_tag_number_ok((enum cabc_tag_number)which, settings->number[which]);
    }
    settings->message.length = *at++;
    memcpy(settings->message.data, at, CABC_TAG_MAX_PAYLOAD);
    at += CABC_TAG_MAX_PAYLOAD;
    uint8_t crc[CRC_BYTES];
    cabc_crc32_write(record, (uint8_t)(at - record), crc);
    return valid && settings->message.length <= CABC_TAG_MAX_PAYLOAD &&
           memcmp(crc, at, sizeof crc) == 0;
}

/* `settings` is scratch space. */
static uint8_t newest_slot(const struct cabc_tag_store *store, struct cabc_tag_settings *settings,
                           uint8_t *generation)
{
    uint8_t generations[2];
    const bool first = read_slot(store, 0, settings, &generations[0]);
    const bool second = read_slot(store, 1, settings, &generations[1]);
    const uint8_t slot = second && (!first || (int8_t)(generations[1] - generations[0]) > 0);
    *generation = generations[slot];
    return first || second ? slot : NO_SLOT;
}

void cabc_tag_settings_load(const struct cabc_tag_store *store, struct cabc_tag_settings *settings)
{
    uint8_t generation = 0;
    const uint8_t slot = newest_slot(store, settings, &generation);
    if (slot != NO_SLOT) {
        read_slot(store, slot, settings, &generation);
        return;
    }
    memset(settings, 0, sizeof *settings);
    settings->number[CABC_TAG_ID] = 1;
    settings->number[CABC_TAG_SPREADING] = 1;
    settings->number[CABC_TAG_REPEATS] = 1;
    settings->number[CABC_TAG_PRBS_LENGTH] = CABC_TAG_MAX_PAYLOAD;
    settings->number[CABC_TAG_CHIP_NS] = 4000;
    settings->message.length = sizeof "hello" - 1;
    memcpy(settings->message.data, "hello", settings->message.length);
}

void cabc_tag_settings_save(const struct cabc_tag_store *store,
                            const struct cabc_tag_settings *settings)
{
    union {
        struct cabc_tag_settings old;
        uint8_t record[RECORD_BYTES];
    } work;
    uint8_t generation = 0;
    const uint8_t slot = newest_slot(store, &work.old, &generation) == 0;
    pack(settings, (uint8_t)(generation + 1), work.record);
    for (uint8_t i = 0; i < (uint8_t)RECORD_BYTES; i++) {
        store->write(store->user, (uint8_t)(slot * CABC_TAG_SLOT_BYTES + i), work.record[i]);
    }
}

/* The counter's bytes are written in turn with the number of the round, which is 0xff before the
 * first. So the count is given by the first byte, and by how many equal it. */
uint16_t cabc_tag_seq_skip_after_reset(const struct cabc_tag_store *store)
{
    const uint8_t round = store->read(store->user, COUNTER_AT);
    uint8_t written = 1;
    while (written < COUNTER_BYTES &&
           store->read(store->user, (uint8_t)(COUNTER_AT + written)) == round) {
        written++;
    }
    store->write(store->user, (uint8_t)(COUNTER_AT + written % COUNTER_BYTES),
                 (uint8_t)(round + written / COUNTER_BYTES));
    const uint16_t resets = (uint16_t)((unsigned)round * COUNTER_BYTES + written) & 0x7fff;
    return (uint16_t)(CABC_TAG_FIRST_SELDOM_SEQ + resets * (unsigned)SEQ_STEP);
}
