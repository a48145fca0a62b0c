/* The firmware's serial commands and its stored settings. */
#include "firmware/board_rig.h"

#include "base/draws.h"
#include "core/settings.h"

static const char DEFAULTS[] = "ok id=1 mode=message spreading=1 repeats=1 prbs_length=32 "
                               "chip_ns=4000 delay_trim_ns=0 clock_trim_ppm=0 message=68656c6c6f";

static void settings_are_read_back_and_survive_a_power_cycle(void **state)
{
    (void)state;
    static const char pairs[] =
        "id=255 mode=message spreading=16 repeats=255 prbs_length=32 chip_ns=640000 "
        "delay_trim_ns=-3000 clock_trim_ppm=-15000 interval_ms=86400000 "
        "message=000102030405060708090a0b0c0d0e0ff0f1f2f3f4f5f6f7f8f9fafbfcfdfeff";
    char line[256];
    uint8_t eeprom[CABC_BOARD_EEPROM_BYTES];
    struct rig *rig = rig_boot(NULL);
    assert_string_equal(rig_ask(rig, "get"), DEFAULTS);
    snprintf(line, sizeof line, "set %s", pairs);
    assert_string_equal(rig_ask(rig, line) + 3, pairs);
    cabc_board_read_eeprom(rig->board, eeprom);
    rig_finish(rig);
    rig = rig_boot(eeprom);
    assert_string_equal(rig_ask(rig, "get") + 3, pairs);
    rig_finish(rig);
}

static void bad_input_gets_an_error_and_changes_nothing(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"reboot", "error unknown command"},
        {"get all", "error unknown command"},
        {"set id=2 colour=red", "error unknown key"},
        {"set id=2 spreading=3", "error bad value"},
        {"set id=256", "error bad value"},
        {"set id=4294967297", "error bad value"},
        {"set id=", "error bad value"},
        {"set id", "error expected key=value"},
        {"set message=6", "error bad value"},
        {"set mode=\x1b[2J", "error bad value"},
        {"set interval_ms=86400001", "error bad value"},
        {"set interval_ms=-1", "error bad value"},
        {"send hi", "error not in uart mode"},
    };
    struct rig *rig = rig_boot(NULL);
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        assert_string_equal(rig_ask(rig, cases[i][0]), cases[i][1]);
    }
    char line[700] = "set id=9";
    memset(line + strlen(line), ' ', 600);
    assert_string_equal(rig_ask(rig, line), "error too long");
    struct cabc_draws draws = {1};
    for (size_t i = 0; i < 300; i++) {
        line[i] = (char)(cabc_draw_bits(&draws) % 242 + 14);
        line[i + 1] = '\0';
        if (i % 23 == 0) {
            assert_memory_equal(rig_ask(rig, line), "error ", 6);
        }
    }
    assert_string_equal(rig_ask(rig, "get"), DEFAULTS);
    uint8_t eeprom[CABC_BOARD_EEPROM_BYTES];
    cabc_board_read_eeprom(rig->board, eeprom);
    assert_true(eeprom[0] == 0xff && memcmp(eeprom, eeprom + 1, sizeof eeprom - 1) == 0);
    rig_finish(rig);
}

static void bytes_that_find_no_room_during_a_packet_are_reported(void **state)
{
    (void)state;
    struct rig *rig = rig_boot(NULL);
    uint64_t now = cabc_board_cycle(rig->board);
    for (int line = 0; line < 40; line++) {
        cabc_board_send(rig->board, "set id=22\n", 10);
    }
    rig_packet(rig, &now, 100, 125 * MILLISECOND);
    rig_run(rig, 300 * MILLISECOND);
    assert_non_null(strstr(rig->replies, "error bytes lost"));
    assert_null(strstr(rig->replies, "ok"));
    rig_ask(rig, "");
    assert_string_equal(rig_ask(rig, "get"), DEFAULTS);
    rig_finish(rig);
}

static void a_full_queue_refuses_more_from_the_uart(void **state)
{
    (void)state;
    struct rig *rig = rig_boot(NULL);
    rig_ask(rig, "set mode=uart");
    for (int i = 0; i < 8; i++) {
        assert_string_equal(rig_ask(rig, "send a reading"), "ok");
    }
    assert_string_equal(rig_ask(rig, "send one more"), "error busy");
    assert_string_equal(rig_ask(rig, "send thirty-three bytes are too many.."), "error too long");
    rig_finish(rig);
}

static void settings_already_in_force_cost_neither_the_eeprom_nor_the_queue(void **state)
{
    (void)state;
    uint8_t before[CABC_BOARD_EEPROM_BYTES];
    uint8_t after[CABC_BOARD_EEPROM_BYTES];
    struct rig *rig = rig_boot(NULL);
    rig_ask(rig, "set mode=uart");
    rig_ask(rig, "send kept");
    cabc_board_read_eeprom(rig->board, before);
    rig_ask(rig, "set mode=uart id=1");
    assert_string_equal(rig_ask(rig, "queued"), "ok queued=1");
    rig_ask(rig, "send another");
    cabc_board_read_eeprom(rig->board, after);
    assert_memory_equal(before, after, sizeof before);
    rig_ask(rig, "set message=68656c6c21");
    assert_string_equal(rig_ask(rig, "queued"), "ok queued=0");
    rig_finish(rig);
}

static void a_hung_program_restarts_without_a_reset_of_the_chip(void **state)
{
    (void)state;
    struct rig *rig = rig_boot(NULL);
    for (unsigned hangs = 1; hangs <= 2; hangs++) {
        cabc_board_hang(rig->board);
        rig_run(rig, 1100 * MILLISECOND);
        assert_int_equal(cabc_board_health(rig->board).resets, hangs);
        assert_string_equal(rig_ask(rig, "get"), DEFAULTS);
    }
    assert_false(cabc_board_health(rig->board).watchdog_reset_chip);
    uint64_t now = cabc_board_cycle(rig->board);
    const uint64_t rise = rig_packet(rig, &now, 1000, 2000);
    assert_true(rig->edges > 0 && rig->edge[0] == rise + LEAD);
    cabc_board_destroy(rig->board);
    free(rig);
}

static void the_first_releases_eeprom_keeps_its_settings_when_it_gains_an_interval(void **state)
{
    (void)state;
    uint8_t eeprom[CABC_BOARD_EEPROM_BYTES];
    FILE *file = fopen(shared_path("released/47a3e21/tag.eeprom"), "rb");
    require(file != NULL && fread(eeprom, sizeof eeprom, 1, file) == 1);
    fclose(file);
    struct rig *rig = rig_boot(eeprom);
    rig_ask(rig, "set interval_ms=2500");
    assert_true(cabc_board_reset(rig->board));
    assert_string_equal(rig_ask(rig, "get"),
                        "ok id=42 mode=message spreading=4 repeats=3 prbs_length=32 chip_ns=4000 "
                        "delay_trim_ns=0 clock_trim_ppm=-1800 interval_ms=2500 message=6b657074");
    rig_finish(rig);
}

struct failing_memory {
    uint8_t bytes[256];
    int writes_left; /* the write that takes this below 0 is garbled, and later ones are lost */
};

static uint8_t read_memory(void *user, uint8_t address)
{
    return ((struct failing_memory *)user)->bytes[address];
}

static void write_memory(void *user, uint8_t address, uint8_t byte)
{
    struct failing_memory *memory = user;
    if (memory->writes_left-- >= 0) {
        memory->bytes[address] = memory->writes_left >= 0 ? byte : byte | 0x55;
    }
}

static void a_power_cut_at_any_byte_leaves_the_old_settings_or_the_new(void **state)
{
    (void)state;
    struct failing_memory memory = {0};
    const struct cabc_tag_store store = {read_memory, write_memory, &memory};
    struct cabc_tag_settings old;
    cabc_tag_settings_load(&store, &old);
    /* Enough saves for the generation to wrap, with every length of cut in both slots. */
    for (int save = 0; save < 1500; save++) {
        struct cabc_tag_settings new = old;
        struct cabc_tag_settings loaded;
        new.number[CABC_TAG_CLOCK_TRIM_PPM] = -save - 1;
        new.message.data[2] = (uint8_t)save;
        memory.writes_left = save % 3 == 0 ? 1000 : save * 7 % 57;
        cabc_tag_settings_save(&store, &new);
        cabc_tag_settings_load(&store, &loaded);
        const bool is_new = loaded.number[CABC_TAG_CLOCK_TRIM_PPM] == -save - 1;
        assert_true(is_new || memory.writes_left < 0);
        old = is_new ? new : old;
        assert_memory_equal(loaded.number, old.number, sizeof old.number);
        assert_memory_equal(&loaded.message, &old.message, sizeof old.message);
    }
}

static void each_reset_skips_to_new_sequence_numbers_and_the_wear_is_even(void **state)
{
    (void)state;
    struct failing_memory memory = {.writes_left = 100000};
    const struct cabc_tag_store store = {read_memory, write_memory, &memory};
    unsigned changes[sizeof memory.bytes] = {0};
    memset(memory.bytes, 0xff, sizeof memory.bytes);
    for (unsigned resets = 0; resets < 128 * 20; resets++) {
        const struct failing_memory before = memory;
        assert_int_equal(cabc_tag_seq_skip_after_reset(&store), (1 + resets * 40503) % 65536);
        for (size_t i = 0; i < sizeof memory.bytes; i++) {
            changes[i] += memory.bytes[i] != before.bytes[i];
        }
    }
    for (size_t i = 0; i < sizeof memory.bytes; i++) {
        assert_int_equal(changes[i], i < 2 * CABC_TAG_SLOT_BYTES ? 0 : 20);
    }
}

/* Flashed tags hold these very bytes, so they must always load. */
static void a_record_of_version_1_loads(void **state)
{
    (void)state;
    struct failing_memory memory = {.bytes = {1,    7,   42,          1,    8,    3,    16,   0x40,
                                              0x1f, 0,   0,           0xf4, 0x01, 0x18, 0xfc, 2,
                                              'o',  'k', [48] = 0x43, 0xa9, 0xa9, 0x29}};
    struct cabc_tag_settings loaded;
    cabc_tag_settings_load(&(struct cabc_tag_store){read_memory, write_memory, &memory}, &loaded);
    assert_memory_equal(loaded.number,
                        ((int32_t[]){42, CABC_TAG_PRBS, 8, 3, 16, 8000, 500, -1000, 0}),
                        sizeof loaded.number);
    assert_memory_equal(&loaded.message, "\2ok", 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(settings_are_read_back_and_survive_a_power_cycle),
        cmocka_unit_test(bad_input_gets_an_error_and_changes_nothing),
        cmocka_unit_test(bytes_that_find_no_room_during_a_packet_are_reported),
        cmocka_unit_test(a_full_queue_refuses_more_from_the_uart),
        cmocka_unit_test(settings_already_in_force_cost_neither_the_eeprom_nor_the_queue),
        cmocka_unit_test(a_hung_program_restarts_without_a_reset_of_the_chip),
        cmocka_unit_test(the_first_releases_eeprom_keeps_its_settings_when_it_gains_an_interval),
        cmocka_unit_test(each_reset_skips_to_new_sequence_numbers_and_the_wear_is_even),
        cmocka_unit_test(a_power_cut_at_any_byte_leaves_the_old_settings_or_the_new),
        cmocka_unit_test(a_record_of_version_1_loads),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
