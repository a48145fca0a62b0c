/* 802.11b from other generators and from the air, through the program and into its outputs. */
#include "support/air.h"
#include "support/program.h"

#include "base/fcs.h"
#include "wifi/dsss/format/modulator.h"

#include <string.h>

#define MODERN "$SHARED/captures/modern/"

static void every_listed_frame_decodes_byte_for_byte(void **state)
{
    (void)state;
    json_t *expected = json_load_file(shared_path("captures/modern/expected.json"), 0, NULL);
    const char *name;
    const json_t *listed;
    size_t compared = 0;
    json_object_foreach(expected, name, listed)
    {
        if (strncmp(name, "b_", 2) != 0) {
            continue;
        }
        const json_t *frames = json_lines(
            run_ok("cabc rx " MODERN "%s --rate %.3s --json -", name, strrchr(name, '_') + 1)->out,
            "frame");
        assert_int_equal(json_array_size(frames), json_array_size(listed));
        for (size_t i = 0; i < json_array_size(listed); i++, compared++) {
            const json_t *frame = json_array_get(frames, i);
            const json_t *truth = json_array_get(listed, i);
            const char *kind = text_at(truth, "kind"); /* such as "11b 2 Mb/s long preamble" */
            assert_string_equal(text_at(frame, "format"), "dsss");
            assert_string_equal(text_at(frame, "data"), text_at(truth, "data"));
            assert_near(number_at(frame, "sample"), number_at(truth, "sample"), 4);
            assert_near(number_at(frame, "rate_mbps"), strtod(kind + 4, NULL), 0);
            assert_int_equal(json_is_true(json_object_get(frame, "short_preamble")),
                             strstr(kind, "short") != NULL);
            assert_true(
                json_equal(json_object_get(frame, "fcs_ok"), json_object_get(truth, "fcs_ok")));
        }
    }
    assert_int_equal(compared, 30);
    json_decref(expected);
}

static void real_beacons_with_samples_missing_give_no_good_frame(void **state)
{
    (void)state;
    shared_path("captures/modern");
    const json_t *summary = json_summary(
        run_ok("cabc rx " MODERN "b_real_bladerf_damaged_40M.cs16 --rate 40M --json -")->out);
    assert_true(number_at(summary, "energy_bursts") > 0);
    assert_near(number_at(summary, "frames"), 0, 0);
}

static void tshark_reads_the_phy_the_rate_and_the_preamble(void **state)
{
    (void)state;
    shared_path("captures/modern");
    /* tshark numbers 802.11b as PHY 4. */
    assert_string_equal(
        run_ok("cabc rx " MODERN "b_desk_all_rates_20M.cs16 --freq 2437M --pcap - | tshark -n -r - "
               "-o wlan.check_checksum:TRUE -T fields -E separator=/s -e wlan_radio.phy "
               "-e wlan_radio.data_rate -e radiotap.flags.preamble -e wlan.fcs.status "
               "-e radiotap.mactime | sed 's/False/0/; s/True/1/'")
            ->out,
        "4 1 0 1 221\n4 2 0 1 979\n4 2 1 1 1401\n4 5.5 0 1 1923\n4 5.5 1 1 2192\n"
        "4 11 0 1 2558\n4 11 1 1 2784\n");
}

static void a_beacons_line_shows_any_name_as_text(void **state)
{
    (void)state;
    static const char *const names[][2] = {
        {"home", "\"home\""},
        {"\x1b[2J\"\n", "\"\\x1b[2J\\\"\\x0a\""},
        {"\xe5\xae\xb6", "\"\xe5\xae\xb6\""},
        {"\xe5\xae", "\"\\xe5\\xae\""},
    };
    for (size_t i = 0; i < sizeof names / sizeof names[0]; i++) {
        uint8_t beacon[64] = {0x80, [37] = (uint8_t)strlen(names[i][0])};
        memcpy(beacon + 38, names[i][0], beacon[37]);
        cabc_fcs_write(beacon, sizeof beacon);
        static float complex samples[16000];
        cabc_dsss_modulate(&(struct cabc_dsss_mode){.bytes = sizeof beacon}, beacon, samples + 100);
        write_scratch_file("beacon.cf32", samples, sizeof samples);
        const char *line = run_ok("cabc rx beacon.cf32")->out;
        assert_contains(line, " 1M ");
        assert_contains(line, "beacon 00:00:00:00:00:00 ");
        assert_contains(line, names[i][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_listed_frame_decodes_byte_for_byte),
        cmocka_unit_test(real_beacons_with_samples_missing_give_no_good_frame),
        cmocka_unit_test(tshark_reads_the_phy_the_rate_and_the_preamble),
        cmocka_unit_test(a_beacons_line_shows_any_name_as_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
