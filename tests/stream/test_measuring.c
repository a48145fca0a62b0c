/* Error rates are those of the air, whatever the reader of the output does, and silence shows. */
#include "support/air.h"
#include "support/program.h"

#include "base/clock.h"
#include "base/numeric.h"
#include "report/outputs.h"

#include <string.h>

#define PRBS "--set tag.mode=prbs --length 1000 --packets 120"

static const double MESSAGE_S = 0.008; /* a little more than one message takes */

static const json_t *last_of(const json_t *events)
{
    return json_array_get(events, json_array_size(events) - 1);
}

/* A live feed that waits for the receiver, so that no sample is lost on a slow machine. */
struct patient_feed {
    struct cabc_iq_reader *reader;
    struct cabc_stream *stream;
};

static enum cabc_status read_patiently(void *self, void *samples, size_t capacity,
                                       struct cabc_iq_block *block, struct cabc_error *error)
{
    const struct patient_feed *feed = self;
    while (cabc_stream_status(feed->stream).ring_fill > 0.1) {
        cabc_sleep_until(cabc_now_s() + 1e-3);
    }
    return cabc_iq_read(feed->reader, samples, capacity, block, error);
}

/* Leaves the queue of events as full as a reader would that has long been asleep. */
static void fill_queue(struct cabc_ring *events)
{
    static const char padding[1024];
    const struct cabc_item item = {.type = CABC_ITEM_SAMPLES,
                                   .samples = {padding, 0, sizeof padding}};
    while (cabc_ring_used(events) < cabc_ring_size(events) - 16 * sizeof padding) {
        cabc_item_send(events, &item, false);
    }
}

static void events_that_a_slow_reader_misses_are_still_counted(void **state)
{
    (void)state;
    const json_t *from_file = last_of(json_lines(
        run_ok("cabc synth -o a.cs16 " PRBS " && cabc rx a.cs16 --measure --json -")->out,
        "rates"));
    struct cabc_config *config = configure("output.measure=true rx.priority=false");
    cabc_config_set(config, "output.json", scratch_path("live.json"), NULL);
    const char *path = scratch_path("a.cs16");
    struct patient_feed patient = {.reader = cabc_iq_open(&path, 1, config, NULL)};
    const struct cabc_feed feed = {.format = CABC_CS16,
                                   .channels = 1,
                                   .rate_hz = 20e6,
                                   .live = true,
                                   .block_samples = 4096,
                                   .self = &patient,
                                   .read = read_patiently};
    const struct cabc_origin origin = {.name = "", .config = config, .feed = &feed};
    struct cabc_outputs *outputs = cabc_outputs_open(&origin, NULL);
    patient.stream =
        cabc_stream_create(&(struct cabc_stream_plan){.feed = feed, .config = config}, NULL);
    require(patient.reader != NULL && outputs != NULL && patient.stream != NULL);
    fill_queue(cabc_stream_events(patient.stream));
    cabc_outputs_measure(outputs, patient.stream);
    assert_int_equal(cabc_stream_start(patient.stream, NULL), CABC_OK);
    assert_int_equal(cabc_stream_finish(patient.stream, NULL), CABC_OK);
    const struct cabc_stream_status status = cabc_stream_status(patient.stream);
    assert_int_equal(cabc_outputs_close(outputs, &status, "", NULL), CABC_OK);
    cabc_stream_destroy(patient.stream);
    cabc_iq_close(patient.reader);
    cabc_config_destroy(config);

    const json_t *live = last_of(json_lines(run_ok("cat live.json")->out, "rates"));
    assert_true(status.events_dropped > 100);
    assert_int_equal(number_at(live, "source_per_trials"), 120);
    assert_true(number_at(live, "tag_per_trials") > 10);
    assert_int_equal(number_at(live, "tag_per_trials"), number_at(from_file, "tag_per_trials"));
    assert_int_equal(number_at(live, "source_per_errors") + number_at(live, "tag_per_errors"), 0);
}

static void a_tag_that_is_silent_for_half_of_the_packets_has_lost_half(void **state)
{
    (void)state;
    run_ok("cabc synth -o on.cs16 " PRBS " && cabc synth -o off.cs16 --no-tag " PRBS
           " && cat on.cs16 off.cs16 >a.cs16");
    const json_t *rates =
        last_of(json_lines(run_ok("cabc rx a.cs16 --measure --json -")->out, "rates"));
    assert_near(number_at(rates, "tag_per"), 0.5, 0.04);
    assert_int_equal(number_at(rates, "tag_overdue"), number_at(rates, "tag_per_errors"));
    const double half_s = number_at(rates, "sample") / 20e6 / 2;
    assert_between(number_at(rates, "tag_silent_s"), half_s, half_s + MESSAGE_S);
    assert_near(number_at(rates, "source_silent_s"), 0, 0.001);
    assert_contains(run_ok("cabc rx a.cs16 --measure | grep ' tag  *BER'")->out, "; silent for 0.");
}

/* With no packet to reflect, the tag is not to blame. */
static void reports_go_on_when_the_air_falls_silent(void **state)
{
    (void)state;
    const char *out = run_ok("cabc synth -o a.cs8 " PRBS " && truncate -s 14M a.cs8 && "
                             "cabc rx a.cs8 --measure --set output.measure_interval_s=0.1 --json -")
                          ->out;
    const double end_s = number_at(last_of(json_lines(out, "frame")), "sample") / 20e6;
    const json_t *reports = json_lines(out, "rates");
    assert_int_equal(json_array_size(reports), 4);
    for (size_t i = 0; i < 3; i++) {
        const json_t *rates = json_array_get(reports, i);
        assert_int_equal(number_at(rates, "sample"), (i + 1) * 2000000);
        assert_near(number_at(rates, "source_silent_s"), 0.1 * (double)(i + 1) - end_s, 1e-3);
        assert_int_equal(number_at(rates, "tag_per_errors"), 0);
    }
}

static void running_totals_count_what_the_truth_says_is_overdue(void **state)
{
    (void)state;
    const json_t *reports = json_lines(
        run_ok("cabc synth -o a.cs16 " PRBS " --tag-level -80 --truth truth.json && cabc rx a.cs16 "
               "--truth truth.json --set output.measure_interval_s=0.06 --json -")
            ->out,
        "rates");
    assert_int_equal(json_array_size(reports), 2);
    assert_near(number_at(json_array_get(reports, 0), "tag_per"), 1, 0);
    assert_near(number_at(json_array_get(reports, 0), "source_per"), 0, 0);
}

static void a_closed_pipe_ends_any_command_quietly(void **state)
{
    (void)state;
    static const char *const commands[] = {
        "cabc rx a.cs16 --loop",
        "cabc rx a.cs16 --loop --json -",
        "cabc synth -o - --packets 1000",
        "cabc --help",
    };
    /* The reader has gone before the command starts, so that even a short output finds it so. */
    run_ok("cabc synth -o a.cs16 --packets 9 && mkfifo pipe");
    static const char closed[] = "exec 3<>pipe 4>pipe 3<&-;";
    for (size_t i = 0; i < CABC_COUNT_OF(commands); i++) {
        assert_string_equal(run_ok("%s %s >&4", closed, commands[i])->err, "");
    }
    assert_null(strstr(run_ok("cabc rx --pcap live.pcap | head -1")->err, "pipe"));
    assert_refused(run_shell("%s cabc rx a.cs16 --loop --pcap a.pcap >&4", closed), 1,
                   "a.pcap may not cover the whole recording");
    assert_refused(run_shell("cabc rx a.cs16 >/dev/full"), 1, "No space left");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(events_that_a_slow_reader_misses_are_still_counted),
        cmocka_unit_test(a_tag_that_is_silent_for_half_of_the_packets_has_lost_half),
        cmocka_unit_test(reports_go_on_when_the_air_falls_silent),
        cmocka_unit_test(running_totals_count_what_the_truth_says_is_overdue),
        cmocka_unit_test(a_closed_pipe_ends_any_command_quietly),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
