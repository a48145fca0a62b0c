/* Files that libconfig itself accepts give the values that libconfig itself reads. */
#include "support/program.h"

#include "base/numeric.h"
#include "config/config.h"

#include <libconfig.h>
#include <string.h>
#include <unistd.h>

static void write_text(const char *name, const char *text)
{
    write_scratch_file(name, text, strlen(text));
}

static struct cabc_config loaded(const char *path)
{
    struct cabc_config config;
    struct cabc_error error;
    cabc_config_init(&config);
    if (cabc_config_load(&config, path, &error) != CABC_OK) {
        fail_msg("%s", error.message);
    }
    return config;
}

static double number_of(const config_t *theirs, const char *key, double otherwise)
{
    const config_setting_t *setting = config_lookup(theirs, key);
    return setting == NULL ? otherwise
           : config_setting_type(setting) == CONFIG_TYPE_FLOAT
               ? config_setting_get_float(setting)
               : (double)config_setting_get_int64(setting);
}

static void valid_files_read_as_libconfig_reads_them(void **state)
{
    (void)state;
    static const char *const texts[] = {
        "tag = { message = \"a\" \"b\"; };",
        "tag : { message : \"a\" /* \" */ \"b\" # it's\n // c\n \"\"\"d\" }",
        "tag = { message = \"two\nlines\", id = 3 } seed = 5",
        "tag = { message = \"\\x41\\X42\\t\\f\\r\\n\\\\\\\"\\q\\x #;/*'\"; };",
        "tag = { message = \"@include\"; }, seed = 0x1F, freq_mhz = 0x985,",
        "seed = 0X001FFFFFFFFFFFFFL; tag = { id = 0xfeLL; };",
        "seed = 9007199254740992LL; tag = { id = +7L; };",
        "freq_mhz = .5e+3; channel = { snr_db = -5.; }; radio = {}; ber : { };",
        "\f\tfreq_mhz\n=\n24E2\n;channel={snr_db=+.25}",
        "@include \"seed.cfg\"\ntag = {\n  @include \"id.cfg\"\n};",
        "tag = { message =\n@include \"text.cfg\"\n\"d\"; }; seed =\n@include \"9.cfg\"\n;",
    };
    write_text("seed.cfg", "seed = 77;\n");
    write_text("id.cfg", "id = 12; # twelve\n");
    write_text("text.cfg", "\"b\"\n\"c\"\n");
    write_text("9.cfg", "9\n");
    run_ok("mkdir lab");
    assert_int_equal(chdir(scratch_path("")), 0);
    for (size_t i = 0; i < CABC_COUNT_OF(texts); i++) {
        write_text("lab/a.cfg", texts[i]);
        const struct cabc_config ours = loaded("lab/a.cfg");
        config_t theirs;
        config_init(&theirs);
        assert_true(config_read_file(&theirs, "lab/a.cfg"));
        const char *message = "hello";
        config_lookup_string(&theirs, "tag.message", &message);
        assert_string_equal(ours.tag.message, message);
        assert_near(ours.tag.id, number_of(&theirs, "tag.id", 1), 0);
        assert_near(ours.general.seed, number_of(&theirs, "seed", 1), 0);
        assert_near(ours.general.freq_hz, 1e6 * number_of(&theirs, "freq_mhz", 0), 0);
        assert_near(ours.channel.snr_db, number_of(&theirs, "channel.snr_db", 30), 0);
        config_destroy(&theirs);
    }
}

static void lists_and_arrays_become_their_items_with_commas(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"(0, 2.5, \"1\" \"0\")", "0,2.5,10"},
        {"([1, 2], (3, [4]))", "1,2,3,4"},
        {"[0x10L, 0x20L]", "0x10,0x20"},
        {"[1, 2,\n]", "1,2"},
        {"[1,\n@include \"more.cfg\"\n]", "1,2,3"},
        {"[]", ""},
    };
    write_text("more.cfg", "2,\n3 # three");
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        char text[128];
        snprintf(text, sizeof text, "ber = { snr_db = %s; };", cases[i][0]);
        write_text("a.cfg", text);
        assert_string_equal(loaded(scratch_path("a.cfg")).ber.snr_db, cases[i][1]);
    }
}

static void each_tag_takes_the_keys_of_its_own_group(void **state)
{
    (void)state;
    write_text("second.cfg", "id = 4;\n");
    write_text("a.cfg",
               "tag.message = shared\n"
               "channel = { tags = (\n"
               "    { id = 3, level_db = -22.5; message = \"a,\\\"b\\\\\" \"\xc3\xa9\"; },\n"
               "    {\n@include \"second.cfg\"\n channel.tag_clock_ppm = 900 }, {} ); };");
    run_ok("cabc config -c a.cfg >b.cfg");
    const struct cabc_config all = loaded(scratch_path("b.cfg"));
    struct cabc_config tags[3] = {all, all, all};
    assert_int_equal(all.channel.tags.count, 3);
    for (size_t i = 0; i < 3; i++) {
        assert_int_equal(cabc_config_apply_tag(&tags[i], i, NULL), CABC_OK);
    }
    assert_int_equal(tags[0].tag.id, 3);
    assert_near(tags[0].channel.tag_level_db, -22.5, 0);
    assert_string_equal(tags[0].tag.message, "a,\"b\\\xc3\xa9");
    assert_int_equal(tags[1].tag.id, 4);
    assert_near(tags[1].channel.tag_clock_ppm, 900, 0);
    assert_near(tags[1].channel.tag_level_db, -20, 0);
    assert_string_equal(tags[2].tag.message, "shared");
    assert_false(cabc_config_given(&tags[2], "tag.id"));
    assert_contains(run_ok("cabc config -c a.cfg --set channel.tags=20")->out, " tags = 20;");
}

static void mistakes_in_these_forms_are_named(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"\nchannel.tags = ({id = 1}, {id = 300})", "a.cfg:2: channel.tags, group 2: id must be"},
        {"channel.tags = ({snr_db = 1})", "unknown setting \"snr_db\""},
        {"channel.tags = (1, 2)", "a list of groups"},
        {"channel.tags = ({id = (1)})", "a list of groups"},
        {"channel.tags = 999", "or as many groups"},
        {"ber.snr_db = ({a = 1})", "a list of values"},
        {"ber.snr_db = [1,,2]", "a.cfg:1: syntax error"},
        {"seed =\n@include \"absent.cfg\"", "absent.cfg: No such file"},
        {"seed =\n@include \"self.cfg\"", "does one include itself?"},
        {"tag.message = \"a\nb\"\nseed = x", "a.cfg:3: seed must be"},
        {"tag.message = \"a;\nwaveform = \"wifi\";", "a.cfg:1: these quotes are not closed"},
        {"seed = 0x20000000000001L", "seed must be"},
    };
    write_text("self.cfg", "@include \"self.cfg\"");
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        write_text("a.cfg", cases[i][0]);
        assert_refused(run_shell("cabc config -c a.cfg"), 2, cases[i][1]);
    }
    assert_refused(run_shell("cabc config --set \"channel.tags=($(yes '{id=1;message=abcdefgh},' | "
                             "head -250))\""),
                   2, "at most 8191 bytes");
}

static void a_configuration_that_came_with_cabc_is_found_by_name(void **state)
{
    (void)state;
    const char *by_path = run_ok("cabc config -c $REPO/conf/hackrf.cfg")->out;
    assert_string_equal(run_ok("cabc config -c hackrf")->out, by_path);
    assert_string_equal(run_ok("cabc config -c hackrf.cfg")->out, by_path);
    write_text("mine.cfg", "@include \"hackrf.cfg\"");
    assert_string_equal(run_ok("cabc config -c mine")->out, by_path);
    write_text("b210.cfg", "seed = 4");
    assert_contains(run_ok("cabc config -c b210")->out, "\nseed = 4;");
    assert_refused(run_shell("cabc config -c hakrf"), 2, " hackrf, ");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lists_and_arrays_become_their_items_with_commas),
        cmocka_unit_test(each_tag_takes_the_keys_of_its_own_group),
        cmocka_unit_test(mistakes_in_these_forms_are_named),
        cmocka_unit_test(a_configuration_that_came_with_cabc_is_found_by_name),
        cmocka_unit_test(valid_files_read_as_libconfig_reads_them), /* changes the working folder */
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
