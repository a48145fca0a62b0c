/* The tag's serial commands: no bytes leave it with settings that it would not store and load. */
#include "fuzz/target.h"

#include "core/command.h"

#include <string.h>

struct board {
    struct cabc_tag_settings settings;
    uint8_t memory[2 * CABC_TAG_SLOT_BYTES];
    bool obeyed;
};

static uint8_t read_memory(void *user, uint8_t address)
{
    require(address < 2 * CABC_TAG_SLOT_BYTES);
    return ((struct board *)user)->memory[address];
}

static void write_memory(void *user, uint8_t address, uint8_t byte)
{
    require(address < 2 * CABC_TAG_SLOT_BYTES);
    ((struct board *)user)->memory[address] = byte;
}

static void apply(void *user)
{
    struct board *board = user;
    cabc_tag_settings_save(&(struct cabc_tag_store){read_memory, write_memory, board},
                           &board->settings);
    board->obeyed = true;
}

static bool send(void *user, const struct cabc_tag_payload *payload)
{
    (void)user;
    require(payload->length <= CABC_TAG_MAX_PAYLOAD);
    return true;
}

static uint8_t queued(void *user)
{
    (void)user;
    return 0;
}

static void put(void *user, char c)
{
    (void)user;
    require(c == '\r' || c == '\n' || (c >= ' ' && c <= '~'));
}

static bool run(const uint8_t *bytes, size_t size)
{
    struct board board = {0};
    const struct cabc_tag_store store = {read_memory, write_memory, &board};
    const struct cabc_tag_device device = {&board.settings, apply, send, queued, put, &board};
    struct cabc_tag_line line = {0};
    cabc_tag_settings_load(&store, &board.settings);
    for (size_t i = 0; i < size; i++) {
        cabc_tag_take_byte(&line, bytes[i], &device);
    }
    struct cabc_tag_settings stored;
    cabc_tag_settings_load(&store, &stored);
    assert_memory_equal(stored.number, board.settings.number, sizeof stored.number);
    assert_int_equal(stored.message.length, board.settings.message.length);
    require(memcmp(stored.message.data, board.settings.message.data, stored.message.length) == 0);
    return board.obeyed;
}

static void sow(fuzz_seed_handler *take, void *user)
{
    static const char *const sessions[] = {
        "get\r\nset id=7 mode=uart message=6869\nsend any text\nqueued\n",
        "set spreading=4 repeats=2 prbs_length=9 chip_ns=8000\rset delay_trim_ns=-300 "
        "clock_trim_ppm=120 interval_ms=2000\n",
        NULL};
    fuzz_sow_texts(sessions, take, user);
}

const struct fuzz_target fuzz_serial = {"serial", run, sow};
