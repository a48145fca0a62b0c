/* What release 47a3e21 stored still opens, and what it offered is still there. The expected values
 * are that release's own files. */
#include "support/program.h"

#include "base/numeric.h"

#include <cabc/config.h>

#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#define RELEASED "$SHARED/released/47a3e21"

static const char *released(const char *name)
{
    shared_path("released/47a3e21/flags.txt");
    return run_ok("cat " RELEASED "/%s", name)->out;
}

/* A field that was null may since have got a value. */
static void assert_fields_remain(json_t *then, const json_t *now)
{
    const char *name = NULL;
    const json_t *old = NULL;
    json_object_foreach(then, name, old)
    {
        const json_t *value = json_object_get(now, name);
        if (value == NULL || (json_is_number(old) && !json_is_number(value)) ||
            (json_is_string(old) && !json_is_string(value)) ||
            (json_is_boolean(old) && !json_is_boolean(value))) {
            fail_msg("%s events lost the field %s", text_at(then, "type"), name);
        }
    }
}

/* How far each field may be from the release's: estimates may improve, and the rest is exact.
 * The release put the Wi-Fi recording's 30 dB as low as 27.1. */
struct pinned {
    const char *name;
    double tolerance;
};

static void assert_same_events(const char *then, const char *now, const char *type,
                               const struct pinned *fields)
{
    const json_t *expected = json_lines(then, type);
    const json_t *events = json_lines(now, type);
    assert_true(json_array_size(expected) > 0);
    assert_int_equal(json_array_size(events), json_array_size(expected));
    for (size_t i = 0; i < json_array_size(expected); i++) {
        json_t *old = json_array_get(expected, i);
        const json_t *event = json_array_get(events, i);
        assert_fields_remain(old, event);
        for (const struct pinned *field = fields; field->name != NULL; field++) {
            const json_t *was = json_object_get(old, field->name);
            const json_t *is = json_object_get(event, field->name);
            if (!json_equal(was, is) &&
                !(json_is_number(was) &&
                  fabs(json_number_value(is) - json_number_value(was)) <= field->tolerance)) {
                fail_msg("%s %zu: %s was %s, and is %s", type, i, field->name,
                         json_dumps(was, JSON_ENCODE_ANY), json_dumps(is, JSON_ENCODE_ANY));
            }
        }
    }
}

static void recordings_replay_to_the_same_frames_and_messages(void **state)
{
    (void)state;
    static const struct pinned frame[] = {{"data", 0},         {"format", 0},   {"rate_mbps", 0},
                                          {"fcs_ok", 0},       {"length", 0},   {"sample", 2},
                                          {"samples", 2},      {"snr_db", 3.5}, {"cfo_hz", 500},
                                          {"power_dbfs", 0.5}, {NULL, 0}};
    static const struct pinned tag[] = {{"data", 0},   {"text", 0},       {"id", 0}, {"seq", 0},
                                        {"sample", 2}, {"level_db", 1.5}, {NULL, 0}};
    static const struct pinned summary[] = {
        {"samples", 0}, {"frames", 0}, {"frames_bad", 0}, {"tag_messages", 0}, {NULL, 0}};
    static const char *const waveforms[] = {"wifi", "ofdm", "carrier"};
    for (size_t i = 0; i < CABC_COUNT_OF(waveforms); i++) {
        char name[32];
        snprintf(name, sizeof name, "%s.json", waveforms[i]);
        const char *then = released(name);
        const char *now = run_ok("cabc rx " RELEASED "/%s.sigmf-meta --json -", waveforms[i])->out;
        assert_same_events(then, now, "frame", frame);
        assert_same_events(then, now, "tag", tag);
        assert_same_events(then, now, "summary", summary);
    }
}

static void a_truth_file_gives_the_same_rates(void **state)
{
    (void)state;
    static const struct pinned rates[] = {{"source_ber", 0},     {"source_ber_trials", 0},
                                          {"source_per", 0},     {"source_per_trials", 0},
                                          {"tag_ber", 0},        {"tag_per", 0},
                                          {"tag_per_trials", 0}, {NULL, 0}};
    const char *then = released("rates.json");
    const struct run *run =
        run_ok("cabc rx " RELEASED "/wifi.sigmf-meta --truth " RELEASED "/truth.json --json -");
    assert_same_events(then, run->out, "rates", rates);
}

static void configurations_load(void **state)
{
    (void)state;
    released("all_keys.cfg");
    run_ok("cabc config -c " RELEASED "/all_keys.cfg");
    const char *room = run_ok("cabc config --given -c " RELEASED "/busy-room.cfg")->out;
    assert_contains(room, " transmitters = 3;");
    assert_contains(room, " tag_late_us = 0.8;");
    assert_contains(run_ok("cabc config --given -c " RELEASED "/tag.eeprom.cfg")->out,
                    " clock_trim_ppm = -1800;");
    /* With every default written out. */
    run_ok("sed -E '/= [.]{3};/d; s/# ([a-z_]+ = .*;)$/\\1/' " RELEASED "/all_keys.cfg >all.cfg");
    assert_contains(run_ok("cabc config --given -c all.cfg")->out, " reflected_taps = 1;");
}

static void assert_accepted(const char *key, const char *value)
{
    struct cabc_error error;
    struct cabc_config *config = cabc_config_create(&error);
    require(config != NULL);
    if (cabc_config_set(config, key, value, &error) != CABC_OK) {
        fail_msg("%s = %s: %s", key, value, error.message);
    }
    cabc_config_destroy(config);
}

/* The comment above a key ends in its range, "(1 to 8)", or its choices, "(a, b or c)". */
static void keys_take_their_choices_and_both_ends_of_their_ranges(void **state)
{
    (void)state;
    released("all_keys.cfg");
    const char *pairs =
        run_ok("awk '/ = [{]/ { group = $1 \".\" } "
               "/= .*;$/ { print group $2, \"-\"; for (i = 1; i <= n; i++) print group $2, v[i] } "
               "{ n = match($0, /[(][^(]*[)]$/) ? "
               "split(substr($0, RSTART + 1, RLENGTH - 2), v, / to | or |, /) : 0 }' " RELEASED
               "/all_keys.cfg")
            ->out;
    size_t keys = 0;
    char key[64];
    char value[64];
    for (int used = 0; sscanf(pairs, "%63s %63s%n", key, value, &used) == 2; pairs += used) {
        if (strcmp(value, "-") != 0) {
            assert_accepted(key, value);
            continue;
        }
        struct cabc_error error = {0};
        struct cabc_config *config = cabc_config_create(&error);
        cabc_config_set(config, key, "1", &error);
        if (strstr(error.message, "unknown") != NULL) {
            fail_msg("%s", error.message);
        }
        cabc_config_destroy(config);
        keys++;
    }
    assert_int_equal(keys,
                     strtol(run_ok("grep -c '= .*;$' " RELEASED "/all_keys.cfg")->out, NULL, 10));
}

static void the_eeprom_keeps_its_settings(void **state)
{
    (void)state;
    released("tag.eeprom.cfg");
    run_ok("cat " RELEASED "/tag.eeprom >eeprom");
    const struct job tag = start_shell("exec cabc-tagsim --pty tty --eeprom eeprom");
    wait_until("test -e tty");
    const struct run *read = run_shell("cabc tag --port tty >read.cfg");
    kill(tag.pid, SIGINT);
    finish_job(tag);
    assert_int_equal(read->exit_code, 0);
    assert_string_equal(run_shell("grep -vxFf read.cfg " RELEASED "/tag.eeprom.cfg")->out, "");
}

static void every_flag_remains(void **state)
{
    (void)state;
    assert_contains(released("flags.txt"), "cabc rx --format\n");
    const struct run *missing =
        run_shell("sed 's/ --.*//' " RELEASED "/flags.txt | uniq | while read -r command; do "
                  "$command --help | sed -nE \"s/^  (-., |    )(--[a-z0-9-]+).*/$command \\2/p\"; "
                  "done >flags; grep -vxFf flags " RELEASED "/flags.txt");
    assert_string_equal(missing->out, "");
    assert_int_equal(missing->exit_code, 1);
}

static void every_function_is_still_exported(void **state)
{
    (void)state;
    assert_contains(released("symbols.txt"), "cabc_receiver_push\n");
    run_ok("nm -D --defined-only -j \"$(dirname \"$(command -v cabc)\")\"/libcabc.so.0.* >symbols");
    assert_string_equal(run_shell("grep -vxFf symbols " RELEASED "/symbols.txt")->out, "");
}

static void the_ber_columns_keep_their_names_and_places(void **state)
{
    (void)state;
    const char *columns = released("ber_columns.csv");
    const char *table = run_ok("cabc ber --snr 0 --trials 10")->out;
    const size_t length = strcspn(columns, "\n");
    assert_memory_equal(table, columns, length);
    assert_true(table[length] == '\n' || table[length] == ',');
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(recordings_replay_to_the_same_frames_and_messages),
        cmocka_unit_test(a_truth_file_gives_the_same_rates),
        cmocka_unit_test(configurations_load),
        cmocka_unit_test(keys_take_their_choices_and_both_ends_of_their_ranges),
        cmocka_unit_test(the_eeprom_keeps_its_settings),
        cmocka_unit_test(every_flag_remains),
        cmocka_unit_test(every_function_is_still_exported),
        cmocka_unit_test(the_ber_columns_keep_their_names_and_places),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
