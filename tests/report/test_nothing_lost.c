/* No run destroys a recording, and what one run stores serves the next in full. */
#include "support/recording.h"

#include "base/numeric.h"

static void recording_again_keeps_each_earlier_recording(void **state)
{
    (void)state;
    assert_string_equal(run_ok("cabc rx clean.cs16 --record day1")->err, "");
    run_ok("cp day1.sigmf-meta first.json");
    assert_contains(run_ok("cabc rx clean.cf32 --record day1")->err, "kept as day1.1.sigmf-meta");
    assert_contains(run_ok("gzip -1 day1.1.sigmf-data && cabc rx clean.cs16 --length 9 --record "
                           "day1.sigmf-data")
                        ->err,
                    "kept as day1.2.sigmf-meta");
    run_ok("cmp day1.1.sigmf-meta first.json && cmp day1.2.sigmf-data clean.cf32 && "
           "test $(stat -c %%s day1.sigmf-data) = 36");
    assert_decodes("cabc rx day1.1");
    assert_decodes("cabc rx day1.2");
}

static void a_run_that_cannot_start_moves_nothing(void **state)
{
    (void)state;
    run_ok("cabc rx clean.cs16 --record kept");
    assert_refused(run_shell("cabc rx absent.cs16 --record kept"), 1, "absent.cs16");
    assert_refused(run_shell("cabc rx clean.cs16 --record kept --detector zf"), 2, "antenna");
    assert_refused(run_shell("cabc rx kept --record kept"), 2, "would overwrite");
    run_ok("cmp kept.sigmf-data clean.cs16 && test ! -e kept.1.sigmf-data");
}

static void results_never_replace_a_recording(void **state)
{
    (void)state;
    static const char *const recordings[] = {"a.cs16", "nameless", "r.sigmf-meta", "r.sigmf-data",
                                             "a.npy",  "a.csv",    "a.cs16.gz"};
    static const char *const commands[] = {
        "rx clean.cs16 --json",       "rx clean.cs16 --pcap",
        "rx clean.cs16 --estimates",  "rx clean.cs16 --symbols",
        "synth -o /dev/null --truth", "synth -o /dev/null --save-switch"};
    run_ok(
        "cabc rx clean.cs16 --record r && cp clean.cs16 a.cs16 && cp clean.cf32 nameless && "
        "gzip -1k a.cs16 && seq 99 | paste -d, - - >a.csv && printf '\\223NUMPY\\1\\0' >a.npy && "
        "cksum a.* r.* nameless >sums");
    for (size_t i = 0; i < CABC_COUNT_OF(recordings); i++) {
        for (size_t j = 0; j < CABC_COUNT_OF(commands); j++) {
            assert_refused(run_shell("cabc %s %s", commands[j], recordings[i]), 2,
                           "would overwrite");
        }
    }
    assert_refused(run_shell("cp a.cs16 b.cs16; cabc rx --json [ab].cs16"), 2, "a.cs16");
    assert_refused(run_shell("cabc-tagsim --save-switch a.cs16"), 2, "would overwrite");
    assert_refused(run_shell("cabc-tagsim --vcd a.cs16"), 2, "would overwrite");
    run_ok("cksum a.* r.* nameless | cmp - sums");
}

static void a_table_is_not_appended_to_an_input(void **state)
{
    (void)state;
    run_ok("cp clean.cs16 source.cs16 && echo 'seed = 2;' >my.cfg");
    assert_refused(run_shell("cabc sweep --source source.cs16 --passes 1 >>source.cs16"), 2,
                   "would overwrite");
    assert_refused(run_shell("cabc ber -c my.cfg --trials 9 >>my.cfg"), 2, "would overwrite");
    run_ok("cmp clean.cs16 source.cs16");
}

static void results_replace_earlier_results_under_any_name(void **state)
{
    (void)state;
    run_ok("echo notes >log.txt; : >empty.cs16; head -c 9999 /dev/zero >crashed.json; "
           "for json in out.dat log.txt empty.cs16 crashed.json; do for again in 1 2; do "
           "cabc rx clean.cs16 --json $json --pcap out.bin --estimates out.npy --symbols out.raw "
           "|| exit; done; done");
    run_ok("for again in 1 2; do cabc synth --packets 1 -o made.cs16 --save-switch made.cs8 && "
           "cabc-tagsim --packets 9 --vcd made.vcd --save-switch made.cs8 || exit; done");
}

static void simulated_samples_replace_only_a_simulated_sigmf_recording(void **state)
{
    (void)state;
    run_ok("cabc rx clean.cs16 --record real");
    assert_refused(run_shell("cabc tx --channel 6 --packets 1 --device "
                             "driver=cabcsim,air=real.sigmf-data"),
                   2, "is not simulated");
    assert_contains(run_ok("cabc synth --packets 1 -o real.sigmf-data")->err, "kept as real.1.");
    assert_decodes("cabc rx real.1");
    run_ok("cabc synth --packets 1 -o real.sigmf-meta && test ! -e real.2.sigmf-meta");

    run_ok("cp clean.cs16 named.bin && echo '{\"global\": {\"core:datatype\": \"ci16_le\", "
           "\"core:dataset\": \"named.bin\"}}' >named.sigmf-meta");
    assert_refused(run_shell("cabc synth -o named.bin"), 2, "is not simulated");
}

static void a_replay_numbers_its_samples_as_the_run_did(void **state)
{
    (void)state;
    const char *first = run_ok("cabc rx clean.cs16 --start 9000 --record part" EVENTS)->out;
    const json_t *frames = json_lines(first, "frame");
    assert_in_range(json_array_size(frames), 3, CLEAN_FRAMES - 1);
    assert_string_equal(run_ok("cabc rx part" EVENTS)->out, first);
    const double third = number_at(json_array_get(frames, 2), "sample");
    const json_t *rest =
        json_lines(run_ok("cabc rx part --start %.0f" EVENTS, third - 200)->out, "frame");
    assert_near(number_at(json_array_get(rest, 0), "sample"), third, 0);
}

static void the_truth_lists_the_messages_of_a_switch_file(void **state)
{
    (void)state;
    const json_t *sent = json_lines(
        run_ok("cabc synth --packets 20 --message hi --save-switch states -o /dev/null --truth -")
            ->out,
        "tag");
    /* Far too weak for the receiver, which has no part in the truth. */
    const json_t *told = json_lines(
        run_ok("cabc synth --packets 20 --switch states --tag-level -70 -o /dev/null --truth -")
            ->out,
        "tag");
    assert_true(json_array_size(sent) >= 4);
    assert_in_range(json_array_size(told), json_array_size(sent), json_array_size(sent) + 1);
    for (size_t i = 0; i < json_array_size(sent); i++) {
        assert_string_equal(text_at(json_array_get(told, i), "data"), "6869");
        assert_int_equal(number_at(json_array_get(told, i), "seq"),
                         number_at(json_array_get(sent, i), "seq"));
    }
    const json_t *rates =
        json_lines(run_ok("cabc synth --packets 20 --switch states -o a.cf32 --truth t.json && "
                          "cabc rx a.cf32 --truth t.json --json -")
                       ->out,
                   "rates");
    assert_near(number_at(json_array_get(rates, json_array_size(rates) - 1), "tag_per"), 0, 0);
}

static void config_refuses_what_would_fail_later(void **state)
{
    (void)state;
    assert_refused(run_shell("cabc config --set radio.wifi_channel=20"), 2, "no Wi-Fi channel 20");
    assert_refused(run_shell("cabc config --set input.format=cs13"), 2, "cs13");
    run_ok("cabc config --set radio.wifi_channel=36 --set input.format=SC16");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(recording_again_keeps_each_earlier_recording),
        cmocka_unit_test(a_run_that_cannot_start_moves_nothing),
        cmocka_unit_test(results_never_replace_a_recording),
        cmocka_unit_test(a_table_is_not_appended_to_an_input),
        cmocka_unit_test(results_replace_earlier_results_under_any_name),
        cmocka_unit_test(simulated_samples_replace_only_a_simulated_sigmf_recording),
        cmocka_unit_test(a_replay_numbers_its_samples_as_the_run_did),
        cmocka_unit_test(the_truth_lists_the_messages_of_a_switch_file),
        cmocka_unit_test(config_refuses_what_would_fail_later),
    };
    return cmocka_run_group_tests(tests, make_clean_files, NULL);
}
