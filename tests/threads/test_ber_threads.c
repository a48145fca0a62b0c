/* `cabc ber` gives one result for a seed, however the work is divided. */
#include "base/numeric.h"
#include "support/program.h"

#include <signal.h>

static const char *const sweeps[] = {
    "--antennas 2 --k 3 --snr 0,8 --trials 12345",
    "--antennas 1 --channel ofdm --snr 0 --delay 0,20 --trials 500",
    "--antennas 2 --k 8 --detector zf,mrc-sic --snr 10 --errors 300",
};

static void the_thread_count_does_not_change_the_result(void **state)
{
    (void)state;
    for (size_t i = 0; i < CABC_COUNT_OF(sweeps); i++) {
        const char *alone = run_ok("cabc ber %s --threads 1", sweeps[i])->out;
        assert_string_equal(run_ok("cabc ber %s --threads 5", sweeps[i])->out, alone);
    }
}

static void another_seed_gives_other_draws(void **state)
{
    (void)state;
    assert_string_equal(
        run_ok(
            "for seed in 1 2 1; do cabc ber --snr 0 --trials 5000 --seed $seed | tail -n 1; done |"
            "cut -d, -f8,10 | sort -u | wc -l")
            ->out,
        "2\n");
}

static void a_point_ends_soon_after_both_links_have_their_errors(void **state)
{
    (void)state;
    char *rest = run_ok("cabc ber %s | tail -n 1 | cut -d, -f18,19", sweeps[2])->out;
    const double source_errors = strtod(rest, &rest);
    const double tag_errors = strtod(rest + 1, NULL);
    assert_between(fmin(source_errors, tag_errors), 300, 400);
}

static void merged_shards_equal_one_whole_run(void **state)
{
    (void)state;
    for (size_t i = 0; i < CABC_COUNT_OF(sweeps); i++) {
        const char *merged =
            run_ok("for i in 2 3 1; do cabc ber %s --shard $i/3; done | cabc ber --merge -",
                   sweeps[i])
                ->out;
        assert_string_equal(merged, run_ok("cabc ber %s", sweeps[i])->out);
    }
}

static void a_merge_names_what_is_wrong_with_its_shards(void **state)
{
    (void)state;
    run_ok(
        "part() { cabc ber --snr 0,5 --trials 99 \"$@\"; };"
        "part --shard 0/2 >a; part --shard 1/2 >b; part --shard 1/2 --seed 7 >other; part >whole;"
        "head -n 2 b >short; head -c -2 b >cut; cabc ber --merge a b | cmp - whole");
    const char *const cases[][2] = {
        {"a", "shard 1/2 is missing"},         {"a short", "shard 1/2 is missing or unfinished"},
        {"a b b", "shard 1/2 is there twice"}, {"a other", "different sweeps"},
        {"a cut", "cut:3: not a whole row"},   {"whole", "whole:1:"},
        {"a absent", "absent: No such file"},  {"/dev/null", "no rows"},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        assert_refused(run_shell("cabc ber --merge %s", cases[i][0]), 1, cases[i][1]);
    }
}

static void an_interrupt_keeps_the_trials_so_far(void **state)
{
    (void)state;
    const struct job job = start_shell("exec cabc ber --snr 3 --trials 1e12 --threads 3 >long.csv");
    wait_until("test -s long.csv");
    kill(job.pid, SIGTERM);
    assert_refused(finish_job(job), 1, "interrupted in point 1");
    assert_contains(run_ok("cat long.csv")->out, "\nflat,ml,4,1,3,-10,");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_thread_count_does_not_change_the_result),
        cmocka_unit_test(another_seed_gives_other_draws),
        cmocka_unit_test(a_point_ends_soon_after_both_links_have_their_errors),
        cmocka_unit_test(merged_shards_equal_one_whole_run),
        cmocka_unit_test(a_merge_names_what_is_wrong_with_its_shards),
        cmocka_unit_test(an_interrupt_keeps_the_trials_so_far),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
