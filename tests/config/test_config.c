/* Configuration as people type it, through `cabc config`. */
#include "support/program.h"

#include "base/numeric.h"
#include "config/config.h"

#include <string.h>

static const char PLAIN[] = "waveform = \"ofdm\";\nfreq_mhz = 5180;\n"
                            "tag = {\n    spreading = 4;\n};\ninput = {\n    swap_iq = true;\n};\n";

static void write_text(const char *name, const char *text)
{
    write_scratch_file(name, text, strlen(text));
}

/* The settings that the arguments give, without comments or blank lines. */
static const char *settings_of(const char *arguments)
{
    return run_ok("cabc config --given %s | grep -v '^ *#\\|^$'", arguments)->out;
}

static void assert_file_refused(const char *text, const char *phrase)
{
    write_text("a.cfg", text);
    assert_refused(run_shell("cabc config -c a.cfg"), 2, phrase);
}

static void every_way_of_saving_a_file_reads_alike(void **state)
{
    (void)state;
    static const char *const filters[] = {
        "cat",
        "sed '1s/^/\\xef\\xbb\\xbf/'",
        "sed 's/$/\\r/'",
        "tr '\\n' '\\r'",
        "head -c -1",
        "iconv -t utf-16",
        "iconv -t utf-16le",
        "iconv -t utf-16be",
        "iconv -t utf-32",
        "sed 's/$/ # caf\\xe9/' | head -c -1",
    };
    write_text("plain.cfg", PLAIN);
    for (size_t i = 0; i < CABC_COUNT_OF(filters); i++) {
        run_ok("{ %s; } <plain.cfg >a.cfg", filters[i]);
        assert_string_equal(settings_of("-c a.cfg"), PLAIN);
    }
}

static void every_way_of_typing_a_value_reads_alike(void **state)
{
    (void)state;
    static const char *const texts[] = {
        "waveform=OFDM\nfreq_mhz=5180.0\ntag.spreading=4.0\ninput.swap_iq=TRUE",
        "waveform: 'Ofdm'; freq_mhz: 5.18G; tag: {spreading: \"4\"}; input: {swap_iq: yes}",
        ("/* a\n */ waveform = ofdm // b\nfreq_mhz = \"5180 MHz\"\ntag.spreading = 0x4\n"
         "input.swap_iq = On\n"),
        "waveform = ofdm\nfreq_mhz = 5180 MHz # c\ntag.spreading = 4L\ninput.swap_iq = 1\n",
    };
    for (size_t i = 0; i < CABC_COUNT_OF(texts); i++) {
        write_text("a.cfg", texts[i]);
        assert_string_equal(settings_of("-c a.cfg"), PLAIN);
    }
    assert_string_equal(settings_of("--set waveform=OFDM --set 'freq_mhz = 5180e6Hz' "
                                    "--set tag.spreading=4.0 --set 'input.swap_iq=\"true\"'"),
                        PLAIN);
}

static void a_list_becomes_its_items_with_commas(void **state)
{
    (void)state;
    write_text("a.cfg", "ber.snr_db = [0, 2.5,\n \"10:5:20\"];");
    assert_contains(settings_of("-c a.cfg"), "snr_db = \"0,2.5,10:5:20\";");
}

static void later_settings_win_and_includes_lie_beside_their_file(void **state)
{
    (void)state;
    run_ok("mkdir lab");
    write_text("lab/plain.cfg", PLAIN);
    write_text("lab/a.cfg", "@include \"plain.cfg\"\nfreq_mhz = 2412;\n");
    assert_contains(settings_of("-c lab/a.cfg"), "\"ofdm\";\nfreq_mhz = 2412;");
    assert_contains(settings_of("--set freq_mhz=915 -c lab/a.cfg"), "freq_mhz = 915;");
}

static void an_unknown_key_gets_file_line_and_the_nearest_key(void **state)
{
    (void)state;
    assert_file_refused("\ntag = {\n spreding = 2;\n};",
                        "a.cfg:3: unknown key \"tag.spreding\"; the nearest is tag.spreading");
    assert_file_refused("freq_hz = 1;", "the nearest is freq_mhz");
    assert_file_refused("bandwidth_mhz = 10;", "the nearest is wifi.bandwidth_mhz");
}

static void values_out_of_range_get_the_range(void **state)
{
    (void)state;
    assert_file_refused("channels = 9;", "a.cfg:1: channels must be a whole number from 1 to 8");
    assert_file_refused("channels = 4294967297;", "from 1 to 8");
    assert_file_refused("channels = 1.5;", "a whole number");
    assert_file_refused("tag.spreading = 3;", "1, 2, 4, 8 or 16");
    assert_file_refused("ofdm.size = 65536;", "32 to 2048");
    assert_file_refused("rate_mhz = 501;", "0.001 to 500");
    assert_file_refused("channel.snr_db = nan;", "a number from");
    assert_file_refused("waveform = lte;", "wifi, ofdm or carrier");
}

static void a_frequency_in_the_wrong_unit_never_wraps(void **state)
{
    (void)state;
    assert_file_refused("freq_mhz = 5180000000;", "looks like Hz; write 5180");
    assert_file_refused("freq_mhz = 4294969708;", "looks like Hz"); /* 2^32 + 2412 */
    assert_refused(run_shell("cabc rx a.cs16 --rate 20"), 2, "looks like MHz; write 20M");
}

static void slips_of_syntax_are_named_with_their_line(void **state)
{
    (void)state;
    assert_file_refused("\nrate_mhz = 30,72;", "a.cfg:2: syntax error");
    assert_file_refused("seed = 1;\nseed = 2;", "a.cfg:2: this key or section appears twice");
    assert_file_refused("tag.message = \"hello;\n", "a.cfg:1: these quotes are not closed");
    assert_file_refused("waveform = \xe2\x80\x9cwifi\xe2\x80\x9d;", "a word processor");
    assert_file_refused("seed =\nchannels = 2\n", "a.cfg:1: this key has no value");
    assert_file_refused("ber.snr_db = [0 5 10];", "commas between the items");
    assert_file_refused("\"seed\" = 1;", "the key unquoted");
    assert_file_refused("[tag]\nid = 2\n", "a.cfg:1: syntax error");
}

static void files_beyond_the_limits_are_refused(void **state)
{
    (void)state;
    assert_file_refused("@include \"a.cfg\"", "does one include itself?");
    assert_file_refused("a={a={a={a={a={a={a={a={a={", "nested more than 8 deep");
    assert_refused(run_shell("seq -f 'k%%g=1' 5000 >a.cfg; cabc config -c a.cfg"), 2, "4096");
    assert_refused(run_shell("cabc config -c /dev/zero"), 2, "1 MiB");
    assert_refused(run_shell("cabc config -c absent.cfg"), 2, "absent.cfg");
}

static void a_refused_file_changes_nothing(void **state)
{
    (void)state;
    struct cabc_config config;
    cabc_config_init(&config);
    write_text("a.cfg", "seed = 7; channels = 0;");
    assert_int_equal(cabc_config_load(&config, scratch_path("a.cfg"), NULL), CABC_INVALID);
    assert_int_equal(config.general.seed, 1);
}

static void what_cabc_config_prints_loads_back_to_the_same_settings(void **state)
{
    (void)state;
    run_ok("for c in $REPO/conf/*.cfg; do cabc config -c $c --set rate_mhz=33.333333333 "
           "--set tag.message=$'\"a\\\\b\" \\xc3\\xa9\\n#' >a.cfg && "
           "cabc config -c a.cfg | cmp - a.cfg || exit 1; done");
    struct cabc_config config;
    cabc_config_init(&config);
    assert_int_equal(cabc_config_load(&config, scratch_path("a.cfg"), NULL), CABC_OK);
    assert_near(config.general.rate_hz, 33333333.333, 0);
    assert_string_equal(config.tag.message, "\"a\\b\" \xc3\xa9\n#");
}

static void every_default_is_allowed_and_every_key_fits(void **state)
{
    (void)state;
    const struct cabc_key *key = NULL;
    struct cabc_config config;
    cabc_config_init(&config);
    for (size_t i = 0; (key = cabc_config_key_at(i)) != NULL; i++) {
        require(i < CABC_MAX_KEYS);
        assert_ptr_equal(cabc_config_find_key(key->name), key);
        if (key->fallback != NULL) {
            assert_int_equal(cabc_config_set(&config, key->name, key->fallback, NULL), CABC_OK);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_way_of_saving_a_file_reads_alike),
        cmocka_unit_test(every_way_of_typing_a_value_reads_alike),
        cmocka_unit_test(a_list_becomes_its_items_with_commas),
        cmocka_unit_test(later_settings_win_and_includes_lie_beside_their_file),
        cmocka_unit_test(an_unknown_key_gets_file_line_and_the_nearest_key),
        cmocka_unit_test(values_out_of_range_get_the_range),
        cmocka_unit_test(a_frequency_in_the_wrong_unit_never_wraps),
        cmocka_unit_test(slips_of_syntax_are_named_with_their_line),
        cmocka_unit_test(files_beyond_the_limits_are_refused),
        cmocka_unit_test(a_refused_file_changes_nothing),
        cmocka_unit_test(what_cabc_config_prints_loads_back_to_the_same_settings),
        cmocka_unit_test(every_default_is_allowed_and_every_key_fits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
