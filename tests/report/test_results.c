/* What a researcher reads in the output of cabc rx: times, the account of the run, and each tag's
 * counts. */
#include "support/program.h"

#include "report/printable.h"

#include <string.h>
#include <time.h>

static const json_t *last_of(const char *text, const char *type)
{
    const json_t *lines = json_lines(text, type);
    require(json_array_size(lines) > 0);
    return json_array_get(lines, json_array_size(lines) - 1);
}

static size_t count_of(const char *text, const char *type)
{
    return json_array_size(json_lines(text, type));
}

static void only_leaves_out_events_but_not_their_counts_or_the_pcap(void **state)
{
    (void)state;
    run_ok("cabc synth -o a.cs16 --packets 6 --message 'Grüße'");
    const char *tags = run_ok("cabc rx a.cs16 --only tag --json - --pcap a.pcap")->out;
    const char *frames = run_ok("cabc rx a.cs16 --only frame --json -")->out;
    assert_int_equal(count_of(tags, "frame") + count_of(frames, "tag"), 0);
    assert_int_equal(count_of(tags, "tag"), number_at(json_summary(frames), "tag_messages"));
    assert_int_equal(count_of(frames, "frame"), 6);
    assert_string_equal(text_at(last_of(tags, "tag"), "text"), "Grüße");
    run_ok("test $(stat -c %%s a.pcap) -gt 6168");
    assert_null(strstr(run_ok("cabc rx a.cs16 --only tag")->out, " frame "));
}

static void events_have_times_and_a_live_run_says_how_it_was_made(void **state)
{
    (void)state;
    const double before = (double)time(NULL);
    const char *live =
        run_ok("cabc rx --duration 0.01 --channel 11 --id 9 --json - --record r")->out;
    const json_t *frame = last_of(live, "frame");
    assert_near(number_at(frame, "time_s"), number_at(frame, "sample") / 20e6, 1e-6);
    assert_between(number_at(frame, "unix_time_s"), before, (double)time(NULL) + 1.01);

    const json_t *run = json_object_get(json_summary(live), "run");
    assert_string_equal(text_at(run, "version"), CABC_VERSION);
    assert_string_equal(text_at(run, "radio"), "virtual radio");
    assert_near(number_at(run, "rate_hz"), 20e6, 0);
    assert_near(number_at(run, "freq_hz"), 2462e6, 0);
    assert_string_equal(text_at(json_object_get(run, "settings"), "tag.id"), "9");
    json_t *meta = json_load_file(scratch_path("r.sigmf-meta"), 0, NULL);
    assert_true(json_equal(json_object_get(json_object_get(meta, "global"), "cabc:run"), run));
    json_decref(meta);

    const json_t *replayed = last_of(run_ok("cabc rx r --json -")->out, "frame");
    assert_near(number_at(replayed, "time_s"), number_at(frame, "time_s"), 0);
    assert_null(json_object_get(replayed, "unix_time_s"));
}

static void the_raw_ber_is_known_where_no_message_survives(void **state)
{
    (void)state;
    run_ok(
        "cabc synth -o a.cs16 --packets 100 --snr 15 --tag-level -39 --mode prbs --truth t.json");
    const json_t *truth = last_of(run_ok("cabc rx a.cs16 --truth t.json --json -")->out, "rates");
    const json_t *blind = last_of(run_ok("cabc rx a.cs16 --measure --json -")->out, "rates");
    assert_between(number_at(truth, "tag_per"), 0.9, 1);
    /* A known source allows Q(sqrt(2 * 80 * 10^-2.4)) = 0.21. */
    assert_between(number_at(truth, "tag_raw_ber"), 0.2, 0.35);
    assert_int_equal(number_at(truth, "tag_bursts_missed_trials"), 100);
    assert_near(number_at(blind, "tag_raw_ber"), number_at(truth, "tag_raw_ber"), 0.05);
}

static void each_prbs_tag_is_measured_by_itself_without_the_truth(void **state)
{
    (void)state;
    run_ok(
        "cabc synth -o a.cs16 --packets 120 --snr 15 --mode prbs --set tag.prbs_length=4 --truth "
        "t.json --set channel.tags=2 --set channel.tags_take_turns=true --tag-level -22 "
        "--set channel.tags_spread_db=8");
    const json_t *truth = last_of(run_ok("cabc rx a.cs16 --truth t.json --json -")->out, "rates");
    const json_t *blind = last_of(run_ok("cabc rx a.cs16 --measure --json -")->out, "rates");
    const json_t *weak = json_array_get(json_object_get(truth, "tags"), 1);
    const json_t *tags = json_object_get(blind, "tags");
    assert_int_equal(json_array_size(tags), 2);
    assert_near(number_at(json_array_get(tags, 0), "raw_ber"), 0, 1e-3);
    assert_between(number_at(weak, "raw_ber"), 0.005, 0.1);
    assert_near(number_at(json_array_get(tags, 1), "raw_ber") / number_at(weak, "raw_ber"), 1, 0.3);
    assert_near(number_at(json_array_get(tags, 1), "goodput_bps"),
                32 * number_at(weak, "messages") / number_at(truth, "time_s"), 1);
    /* Nothing tells which packets each of them sat out. */
    assert_true(json_is_null(json_object_get(blind, "tag_bursts_missed")));
}

static void collisions_that_stay_unresolved_are_counted_and_named(void **state)
{
    (void)state;
    const struct run *crowd =
        run_ok("cabc synth -o a.cs16 -c desk --packets 40 --set channel.tags=16 && cabc rx a.cs16");
    assert_contains(crowd->out, " unresolved tag collisions");
    assert_contains(crowd->err, "tags collided on ");
    assert_null(
        strstr(run_ok("cabc synth -o a.cs16 --packets 40 && cabc rx a.cs16 2>&1")->out, "colli"));
}

static void a_lone_square_wave_is_no_collision(void **state)
{
    (void)state;
    run_ok("cabc synth -c desk --tag-level -30 --packets 40 --mode square -o square.cs16");
    const json_t *summary = json_summary(run_ok("cabc rx square.cs16 --json - | tail -1")->out);
    assert_int_equal(number_at(summary, "frames"), 40);
    assert_int_equal(number_at(summary, "tag_collisions"), 0);
}

static void a_square_wave_gives_its_level_until_it_stops(void **state)
{
    (void)state;
    run_ok("S='cabc synth -o - --format cs8 --duration 0.3 --airtime 0.02 --set tag.mode=square'; "
           "{ $S --tag-level -33; $S --no-tag; } >a.cs8");
    const struct run *run = run_ok("cabc rx a.cs8 --json -");
    assert_near(number_at(json_array_get(json_lines(run->out, "level"), 0), "level_db"), -33, 1);
    assert_true(json_is_null(json_object_get(last_of(run->out, "level"), "level_db")));
    assert_string_equal(run_ok("cabc rx a.cs8 --only tag | grep -c 'square wave lost'")->out,
                        "1\n");
    assert_contains(run->err, "a tag in square mode answered");
}

static void a_short_reading_shows_in_hex_unless_all_of_it_is_text(void **state)
{
    (void)state;
    assert_string_equal(cabc_quote((const uint8_t *)"\xf6g5T", 4).text, "f6673554");
    assert_string_equal(cabc_quote((const uint8_t *)"21.5\r\n", 6).text, "\"21.5\\x0d\\x0a\"");
    assert_string_equal(cabc_quote((const uint8_t *)"21.5 \xb0"
                                                    "C in",
                                   10)
                            .text,
                        "\"21.5 \\xb0C in\"");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_leaves_out_events_but_not_their_counts_or_the_pcap),
        cmocka_unit_test(events_have_times_and_a_live_run_says_how_it_was_made),
        cmocka_unit_test(the_raw_ber_is_known_where_no_message_survives),
        cmocka_unit_test(each_prbs_tag_is_measured_by_itself_without_the_truth),
        cmocka_unit_test(collisions_that_stay_unresolved_are_counted_and_named),
        cmocka_unit_test(a_lone_square_wave_is_no_collision),
        cmocka_unit_test(a_square_wave_gives_its_level_until_it_stops),
        cmocka_unit_test(a_short_reading_shows_in_hex_unless_all_of_it_is_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
