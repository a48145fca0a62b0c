/* The pcap, the estimates and the error rates, read by the tools that users read them with. */
#include "support/program.h"

#include "base/numeric.h"
#include "measure/rates.h"

#include <string.h>

#define TSHARK "tshark -n -o wlan.check_checksum:TRUE -T fields"

static void tshark_finds_a_good_fcs_and_the_right_rate_in_real_frames(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"11a_6", "1\t6\n"},         {"11a_48", "1\t48\n"},     {"11n_6.5", "1\t6.5\n"},
        {"11n_7.2", "1\t7.22222\n"}, {"11n_19.5", "1\t19.5\n"}, {"11n_65", "1\t65\n"},
    };
    shared_path("captures/wifi");
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        /* Through a pipe, and without the acknowledgements, which have a rate of their own. */
        assert_string_equal(
            run_ok("cabc rx $SHARED/captures/wifi/usrp_cable_%s.cs16 --pcap - | " TSHARK
                   " -r - -Y 'wlan.fc.type == 2' -e wlan.fcs.status "
                   "-e wlan_radio.data_rate | sort -u",
                   cases[i][0])
                ->out,
            cases[i][1]);
    }
}

/* The rates are the standard's, and tshark works them out from our fields. */
static void tshark_and_the_text_name_the_later_formats(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"mcs12 --set wifi.ldpc=true", "-e wlan_radio.11n.fec", "mcs12\n1\t78\t1\n"},
        {"mcs3 --set wifi.stbc=true", "-e wlan_radio.11n.stbc_streams", "mcs3\n1\t26\t1\n"},
        {"vht8 --set wifi.streams=2 --set wifi.short_guard=true --set wifi.ldpc=true",
         "-e wlan_radio.11ac.fec", "vht8sx2\n1\t173.3\t1\n"},
        {"vht4 --set wifi.stbc=true", "-e wlan_radio.11ac.stbc", "vht4\n1\t39\t1\n"},
        {"he11 --set wifi.streams=2 --set wifi.he_ltf=1",
         "-e radiotap.he.data_3.coding -e radiotap.he.data_5.ltf_symbol_size",
         "he11x2\n1\t286.8\t0x0001\t0x0001\n"},
        {"he4 --set wifi.he_guard_ns=3200",
         "-e radiotap.he.data_3.coding -e radiotap.he.data_5.ltf_symbol_size",
         "he4\n1\t43.9\t0x0000\t0x0003\n"},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        assert_string_equal(
            run_ok(
                "cabc synth -o a.cf32 --packets 1 --no-tag --snr 55 --channels 2 --phy-rate %s && "
                "cabc rx a.cf32 --channels 2 --pcap a.pcap | awk 'NR == 1 { print $3 }' && " TSHARK
                " -r a.pcap -e wlan.fcs.status -e wlan_radio.data_rate %s | "
                "sed -E 's/True/1/; s/(\\.[0-9])[0-9]+/\\1/'",
                cases[i][0], cases[i][1])
                ->out,
            cases[i][2]);
    }
}

static void the_pcap_has_the_channel_the_time_and_a_mark_on_bad_frames(void **state)
{
    (void)state;
    assert_string_equal(run_ok("cabc synth -o a.cs16 --packets 1 --phy-rate 54 --snr 12 && "
                               "cabc rx a.cs16 --freq 5180M --pcap a.pcap >/dev/null && " TSHARK
                               " -r a.pcap -e radiotap.flags.badfcs -e wlan_radio.channel "
                               "-e frame.time_epoch | sed s/True/1/")
                            ->out,
                        "1\t36\t0.000020000\n");
}

static void numpy_loads_the_estimates_and_they_are_the_channel_and_the_chips(void **state)
{
    (void)state;
    const char *out =
        run_ok("cabc synth -o a.cs16 --packets 6 --channels 2 --save-switch tag.i8 --tag-level -14 "
               "--set channel.tag_phase_deg=60 && cabc rx a.cs16 --channels 2 --estimates e.npy "
               ">/dev/null && /usr/bin/python3 -c \"import numpy as np; e = np.load('e.npy'); "
               "last = e[-1]; n = last['chip_count']; "
               "ratio = np.mean(last['h_tag'][1, 10:30] / last['h_direct'][1, 10:30]); "
               "sent = np.fromfile('tag.i8', 'i1')[int(last['sample']) + 280::80][:n]; "
               "print(len(e), n, np.sum(np.sign(last['chips'][:n]) != sent), "
               "round(20 * np.log10(abs(ratio))), 5 * round(np.angle(ratio, True) / 5))\"")
            ->out;
    assert_string_equal(out, "6 174 0 -14 60\n");
}

static const json_t *last_rates(const char *out)
{
    const json_t *rates = json_lines(out, "rates");
    return json_array_get(rates, json_array_size(rates) - 1);
}

/* Counts the bits in which the frames differ from those that were sent at the same place. */
static double wrong_bits(const json_t *heard, const json_t *sent)
{
    double bits = 0;
    for (size_t i = 0, j = 0; i < json_array_size(heard); i++) {
        const json_t *frame = json_array_get(heard, i);
        while (number_at(json_array_get(sent, j), "sample") < number_at(frame, "sample") - 100) {
            j++;
        }
        const char *a = text_at(frame, "data");
        const char *b = text_at(json_array_get(sent, j), "data");
        for (; *a != '\0'; a++, b++) {
            bits += __builtin_popcountl(strtoul((char[]){*a, 0}, NULL, 16) ^
                                        strtoul((char[]){*b, 0}, NULL, 16));
        }
    }
    return bits;
}

static void error_rates_from_the_truth_and_from_the_prbs_agree_with_a_count(void **state)
{
    (void)state;
    const json_t *sent = json_lines(
        run_ok("cabc synth -o a.cs16 --packets 200 --snr 2.3 --tag-level -16 --truth truth.json "
               "--set channel.loss=0.1 --set tag.mode=prbs && cat truth.json")
            ->out,
        "frame");
    const char *out = run_ok("cabc rx a.cs16 --truth truth.json --json -")->out;
    const json_t *exact = last_rates(out);
    const double errors = wrong_bits(json_lines(out, "frame"), sent);
    assert_true(errors > 100);
    assert_int_equal(number_at(exact, "source_ber_errors"), errors);
    assert_int_equal(number_at(exact, "source_per_trials"), 200);
    assert_int_equal(number_at(exact, "source_per_errors"),
                     200 - number_at(json_summary(out), "frames"));

    const json_t *blind = last_rates(run_ok("cabc rx a.cs16 --measure --json -")->out);
    assert_near(number_at(blind, "source_ber"), number_at(exact, "source_ber"),
                0.1 * number_at(exact, "source_ber"));
    assert_near(number_at(blind, "source_per"), number_at(exact, "source_per"), 0.03);
    assert_near(number_at(blind, "tag_per"), number_at(exact, "tag_per"), 0.1);
    /* The bound for known channels is Q(sqrt(160 * 10^-1.37)) = 0.0045. */
    assert_between(number_at(blind, "tag_ber"), 0.0045, 0.05);
}

/* The roots p of (errors / n - p)^2 = 1.96^2 p (1 - p) / n. */
static void the_confidence_interval_is_wilsons(void **state)
{
    (void)state;
    assert_near(cabc_confidence((struct cabc_proportion){81, 263}).low, 0.2553, 1e-4);
    assert_near(cabc_confidence((struct cabc_proportion){81, 263}).high, 0.3662, 1e-4);
    assert_near(cabc_confidence((struct cabc_proportion){0, 20}).high, 0.1611, 1e-4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tshark_finds_a_good_fcs_and_the_right_rate_in_real_frames),
        cmocka_unit_test(tshark_and_the_text_name_the_later_formats),
        cmocka_unit_test(the_pcap_has_the_channel_the_time_and_a_mark_on_bad_frames),
        cmocka_unit_test(numpy_loads_the_estimates_and_they_are_the_channel_and_the_chips),
        cmocka_unit_test(error_rates_from_the_truth_and_from_the_prbs_agree_with_a_count),
        cmocka_unit_test(the_confidence_interval_is_wilsons),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
