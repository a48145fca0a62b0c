#include "core/settings.h"

#include "core/crc.h"

#include <string.h>

enum {
    RECORD_VERSION = 1,
    GENERATION_AT = 1,
    NUMBERS_AT = 2,
    MESSAGE_AT = 15,
    CRC_AT = MESSAGE_AT + 1 + CABC_TAG_MAX_PAYLOAD,
    RECORD_BYTES = CRC_AT + 4,
    NO_SLOT = 2,
};

static const uint8_t WIDTHS[CABC_TAG_NUMBERS] = {1, 1, 1, 1, 1, 4, 2, 2};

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
    record[MESSAGE_AT] = settings->message.length;
    memcpy(record + MESSAGE_AT + 1, settings->message.data, settings->message.length);
    cabc_crc32_write(record, CRC_AT, record + CRC_AT);
}

/* Returns whether the slot holds valid settings. */
static bool read_slot(const struct cabc_tag_store *store, uint8_t slot,
                      struct cabc_tag_settings *settings, uint8_t *generation)
{
    uint8_t record[RECORD_BYTES];
    uint8_t crc[4];
    for (uint8_t i = 0; i < (uint8_t)RECORD_BYTES; i++) {
        record[i] = store->read(store->user, (uint8_t)(slot * CABC_TAG_SLOT_BYTES + i));
    }
    cabc_crc32_write(record, CRC_AT, crc);
    bool valid = record[0] == RECORD_VERSION && memcmp(crc, record + CRC_AT, sizeof crc) == 0 &&
                 record[MESSAGE_AT] <= CABC_TAG_MAX_PAYLOAD;
    const uint8_t *at = record + NUMBERS_AT;
    for (uint8_t which = 0; which < (uint8_t)CABC_TAG_NUMBERS; which++) {
        uint32_t bits = 0;
        for (uint8_t i = 0; i < WIDTHS[which]; i++) {
            bits |= (uint32_t)*at++ << 8 * i;
        }
        settings->number[which] = WIDTHS[which] == 2 ? (int16_t)bits : (int32_t)bits;
        valid = valid && cabc_tag_number_ok((enum cabc_tag_number)which, settings->number[which]);
    }
    settings->message.length = record[MESSAGE_AT];
    memcpy(settings->message.data, record + MESSAGE_AT + 1, CABC_TAG_MAX_PAYLOAD);
    *generation = record[GENERATION_AT];
    return valid;
}

/* `settings` is only a place to work. */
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
