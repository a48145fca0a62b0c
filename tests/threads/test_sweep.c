/* cabc sweep: its rows against the programs that it stands for, on any threads and shards. */
#include "support/program.h"
#include "support/trial.h"

#include "base/numeric.h"
#include "sweep/tally.h"

#include <string.h>

#define SMALL "cabc sweep --length 700 --message a --set tag.repeats=0 --packets 12 "
#define GRID SMALL "--draws 3 --snr 20,4 --tag-level -20,-40 --vary channel.paths=3,1 "

static double cell(const char *csv, size_t row, const char *column)
{
    const size_t length = strlen(column);
    size_t index = 0;
    for (const char *name = csv; strncmp(name, column, length) != 0 || name[length] > ',';
         index++) {
        name += strcspn(name, ",\n");
        require(*name++ == ',');
    }
    for (size_t i = 0; i <= row; i++) {
        csv += strcspn(csv, "\n");
        require(*csv++ == '\n');
    }
    for (; index > 0; index--) {
        csv += strcspn(csv, ",") + 1;
    }
    return *csv == ',' ? NAN : strtod(csv, NULL);
}

static void rows_come_in_the_order_given_whatever_the_threads_or_shards(void **state)
{
    (void)state;
    const char *csv = run_ok(GRID "--threads 1")->out;
    for (size_t row = 0; row < 8; row++) {
        assert_near(cell(csv, row, "channel.paths"), row < 4 ? 3 : 1, 0);
        assert_near(cell(csv, row, "snr_db"), row % 4 < 2 ? 20 : 4, 0);
        assert_near(cell(csv, row, "tag_level_db"), row % 2 == 0 ? -20 : -40, 0);
        assert_near(cell(csv, row, "frames_sent"), 12, 0);
    }
    assert_true(cell(csv, 4, "source_per") == 0 && cell(csv, 4, "tag_per") == 0);
    assert_true(cell(csv, 3, "source_per") > 0 && cell(csv, 3, "tag_per") == 1);
    assert_string_equal(run_ok(GRID "--threads 5")->out, csv);
    assert_string_equal(run_ok("for i in 4 1 3 2; do " GRID
                               "--shard $i/4 --threads $i; done | cabc sweep --merge -")
                            ->out,
                        csv);
}

static void a_point_of_one_draw_is_what_synth_and_rx_measure(void **state)
{
    (void)state;
    const char *const room = "-c desk --packets 30 --snr 7 --tag-level -28 --seed 2";
    const char *csv = run_ok("cabc sweep %s --draws 1", room)->out;
    run_ok("cabc synth %s -o a.cs8 --truth sent.json", room);
    const json_t *lines =
        json_lines(run_ok("cabc rx a.cs8 --truth sent.json --json -")->out, "rates");
    const json_t *rates = json_array_get(lines, json_array_size(lines) - 1);
    assert_between(cell(csv, 0, "source_per"), 0.01, 0.99);
    assert_near(cell(csv, 0, "source_per"), number_at(rates, "source_per"), 1e-3);
    assert_near(cell(csv, 0, "tag_goodput_bps"), number_at(rates, "tag_goodput_bps"), 1);
}

/* That count takes the chips of a missed burst as guessed. */
static void the_raw_ber_is_that_of_a_count_against_the_switch_states(void **state)
{
    (void)state;
    const char *csv = run_ok("cabc sweep --phy-rate 6 --snr 25 --tag-level -41 --packets 60")->out;
    const double counted =
        run_trial((struct trial){.draws = 1, .with_chips = true},
                  "wifi.phy_rate=6 channel.snr_db=25 channel.tag_level_db=-41 source.packets=60")
            .chip_ber;
    const double missed = cell(csv, 0, "tag_bursts_missed");
    assert_between(counted, 0.02, 0.06);
    assert_near((1 - missed) * cell(csv, 0, "tag_raw_ber") + missed / 2, counted, 0.002);
}

static void a_message_that_the_simulation_did_not_send_is_wrong(void **state)
{
    (void)state;
    run_ok("cabc synth --packets 12 -o tagged.cs16");
    const char *csv = run_ok("cabc sweep --source tagged.cs16 --no-tag")->out;
    assert_between(cell(csv, 0, "messages_wrong"), 3, 4);
    assert_near(cell(csv, 0, "frames_wrong"), 0, 0);
}

static void a_packet_that_cannot_be_decoded_is_heard_and_its_frame_lost(void **state)
{
    (void)state;
    const char *csv = run_ok("cabc sweep --phy-rate mcs9 --packets 4")->out;
    assert_near(cell(csv, 0, "packets_heard"), 4, 0);
    assert_near(cell(csv, 0, "source_per"), 1, 0);
}

static void draws_have_the_seeds_that_follow_the_first(void **state)
{
    (void)state;
    const char *const room = "cabc sweep --length 100 --paths 4 --snr 6";
    const char *each = run_ok("%s --packets 10 --vary seed=5,6", room)->out;
    const char *both = run_ok("%s --packets 20 --seed 5 --draws 2", room)->out;
    assert_true(cell(each, 0, "source_per") != cell(each, 1, "source_per"));
    assert_near(2 * cell(both, 0, "source_per"),
                cell(each, 0, "source_per") + cell(each, 1, "source_per"), 1e-4);
}

static void losses_are_listed_by_tag_when_there_are_several(void **state)
{
    (void)state;
    const char *const room = "cabc sweep --packets 8 --draws 2 --message a --set tag.repeats=0 "
                             "--set 'channel.tags=({id=9;level_db=-80},{id=200;level_db=-20})'";
    const char *csv = run_ok("%s", room)->out;
    const double each = cell(csv, 0, "messages_sent") / 2;
    char losses[64];
    snprintf(losses, sizeof losses, ",9:%g/%g;200:0/%g\n", each, each, each);
    assert_contains(csv, losses);
    run_ok("%s --shard 1/2 >1; %s --shard 2/2 >2; sed s/200:/256:/ 2 >wrong", room, room);
    assert_string_equal(run_ok("cabc sweep --merge 1 2")->out, csv);
    assert_refused(run_shell("cabc sweep --merge 1 wrong"), 1, "wrong:2");
}

static struct cabc_rate_estimate estimate_of(const uint64_t errors[4])
{
    static struct cabc_trial trial;
    struct cabc_sweep_tally sum = {0};
    for (size_t draw = 0; draw < 4; draw++) {
        trial.rates.tag_packets = (struct cabc_proportion){errors[draw], 25};
        const struct cabc_sweep_tally more = cabc_sweep_tally_of(&trial);
        cabc_sweep_tally_add(&sum, &more);
    }
    return cabc_sweep_estimate(&sum, CABC_SWEEP_TAG_PER);
}

/* Wilson's interval for 20 of 100 is 0.133 to 0.289. Shares of 0.8, 0, 0 and 0 have a mean whose
 * standard error is 0.2, as have four independent trials, for which it is 0.031 to 0.663. */
static void the_interval_widens_when_the_errors_lie_in_one_channel(void **state)
{
    (void)state;
    const struct cabc_rate_estimate even = estimate_of((uint64_t[]){5, 5, 5, 5});
    const struct cabc_rate_estimate clustered = estimate_of((uint64_t[]){20, 0, 0, 0});
    assert_near(even.low, 0.133, 0.001);
    assert_near(even.high, 0.289, 0.001);
    assert_near(clustered.standard_error, 0.2, 1e-9);
    assert_near(clustered.low, 0.031, 0.002);
    assert_near(clustered.high, 0.663, 0.002);
}

static void shards_of_other_or_unfinished_sweeps_are_not_merged(void **state)
{
    (void)state;
    run_ok(SMALL "--shard 1/2 >1; " SMALL "--shard 2/2 >2; " SMALL "--shard 2/2 --cfo 9k >other; "
                 "cabc ber --trials 10 --shard 2/2 >ber; head -c -2 2 >cut");
    assert_refused(run_shell("cabc sweep --merge 1"), 1, "2/2 is missing");
    assert_refused(run_shell("cabc sweep --merge 1 2 2"), 1, "twice");
    assert_refused(run_shell("cabc sweep --merge 1 other"), 1, "different sweeps");
    assert_refused(run_shell("cabc sweep --merge 1 ber"), 1, "ber:2");
    assert_refused(run_shell("cabc sweep --merge 1 cut"), 1, "cut:2");
}

static void impossible_sweeps_are_refused_before_any_output(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"--tag-level -20,loud", "loud"},
        {"--snr 0:20:2", "first:step:last"},
        {"--vary channel.path=1,2", "channel.paths"},
        {"--vary channel.paths", "a key and a list"},
        {"--vary channel.snr_db=1,2", "--snr"},
        {"--vary seed=1 --vary seed=2", "twice"},
        {"--vary wifi.length=100,5000", "wifi.length"},
        {"--vary tag.message=a,=1+1", "--set"},
        {"--draws 13", "lower --draws"},
        {"--draws 0", "--draws"},
        {"--set channel.switch_file=-", "stdin"},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        assert_refused(run_shell(SMALL "%s", cases[i][0]), 2, cases[i][1]);
    }
    assert_refused(run_shell(SMALL ">/dev/full"), 1, "cannot write");
}

static void an_interrupted_sweep_keeps_its_finished_rows(void **state)
{
    (void)state;
    const struct job job = start_shell("exec cabc sweep --vary source.packets=1,1e9 --draws 1 "
                                       "--length 100 >rows.csv");
    wait_until("test $(wc -l <rows.csv) = 2");
    run_ok("kill -INT %d", (int)job.pid);
    assert_refused(finish_job(job), 1, "point 2 of 2: interrupted");
    run_ok("test $(wc -l <rows.csv) = 2");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rows_come_in_the_order_given_whatever_the_threads_or_shards),
        cmocka_unit_test(a_point_of_one_draw_is_what_synth_and_rx_measure),
        cmocka_unit_test(the_raw_ber_is_that_of_a_count_against_the_switch_states),
        cmocka_unit_test(a_message_that_the_simulation_did_not_send_is_wrong),
        cmocka_unit_test(a_packet_that_cannot_be_decoded_is_heard_and_its_frame_lost),
        cmocka_unit_test(draws_have_the_seeds_that_follow_the_first),
        cmocka_unit_test(losses_are_listed_by_tag_when_there_are_several),
        cmocka_unit_test(the_interval_widens_when_the_errors_lie_in_one_channel),
        cmocka_unit_test(shards_of_other_or_unfinished_sweeps_are_not_merged),
        cmocka_unit_test(impossible_sweeps_are_refused_before_any_output),
        cmocka_unit_test(an_interrupted_sweep_keeps_its_finished_rows),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
