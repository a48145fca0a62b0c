/* What a stream does when its reader, its recorder or its receiver cannot keep up. */
#include "support/air.h"
#include "support/program.h"

#include "base/clock.h"
#include "base/numeric.h"
#include "stream/stream.h"

#include <string.h>

enum {
    BLOCK_SAMPLES = 4096
};

/* Plays a simulated stretch over and over, as fast as it is asked. */
struct rig {
    struct cabc_config *config;
    struct cabc_stream *stream;
    float complex *samples;
    size_t count;
    size_t position;
    size_t total;
    bool is_quick;
    bool yields; /* to the receiver, so that no sample is lost on a slow machine */
};

static enum cabc_status read_rig(void *self, void *samples, size_t capacity,
                                 struct cabc_iq_block *block, struct cabc_error *error)
{
    (void)error;
    struct rig *rig = self;
    while (rig->yields && cabc_stream_status(rig->stream).ring_fill > 0.05) {
        cabc_sleep_until(cabc_now_s() + 1e-3);
    }
    const size_t at = rig->position % rig->count;
    block->count = CABC_MIN(capacity, rig->count - at);
    memcpy(samples, rig->samples + at, block->count * sizeof *rig->samples);
    rig->position += block->count;
    block->ended = rig->position == rig->total;
    return CABC_OK;
}

static void start(struct rig *rig, const char *settings, size_t passes, bool live, bool recorded)
{
    const size_t room = 1 << 20;
    rig->config = configure(settings);
    rig->samples = malloc(room * sizeof *rig->samples);
    rig->count = simulate(settings, rig->samples, room);
    rig->total = passes * rig->count;
    const struct cabc_stream_plan plan = {
        .feed = {CABC_CF32, 1, 20e6, live, rig->is_quick, BLOCK_SAMPLES, rig, .read = read_rig},
        .config = rig->config,
        .with_estimates = true,
        .recorded = recorded,
    };
    rig->stream = cabc_stream_create(&plan, NULL);
    require(rig->stream != NULL && cabc_stream_start(rig->stream, NULL) == CABC_OK);
}

struct taken {
    uint64_t items[CABC_ITEM_TOTALS + 1];
    uint64_t samples;
    uint64_t lost;
};

static struct taken drain(struct cabc_ring *ring)
{
    struct taken taken = {0};
    while (cabc_ring_await_data(ring, 1)) {
        for (const struct cabc_item *item; (item = cabc_ring_peek(ring)) != NULL;) {
            taken.items[item->type]++;
            taken.samples += item->type == CABC_ITEM_SAMPLES ? item->samples.count : 0;
            taken.lost += item->type == CABC_ITEM_GAP ? item->gap.lost : 0;
            cabc_item_release(ring, item);
        }
    }
    return taken;
}

static void await_end(const struct rig *rig)
{
    while (!cabc_stream_status(rig->stream).ended) {
        cabc_sleep_until(cabc_now_s() + 0.01);
    }
}

static struct cabc_stream_status finish(struct rig *rig)
{
    assert_int_equal(cabc_stream_finish(rig->stream, NULL), CABC_OK);
    const struct cabc_stream_status status = cabc_stream_status(rig->stream);
    cabc_stream_destroy(rig->stream);
    cabc_config_destroy(rig->config);
    free(rig->samples);
    return status;
}

#define SHORT_PACKETS "source.packets=100 wifi.length=200 wifi.phy_rate=54 source.gap_us=16 "

static void check_late_reader(bool is_quick)
{
    struct rig rig = {.is_quick = is_quick};
    start(&rig, SHORT_PACKETS, 8, false, false);
    while (cabc_ring_used(cabc_stream_events(rig.stream)) <
           cabc_ring_size(cabc_stream_events(rig.stream)) / 100 * 99) {
        cabc_sleep_until(cabc_now_s() + 0.01);
    }
    assert_int_equal(drain(cabc_stream_events(rig.stream)).items[CABC_ITEM_FRAME], 800);
    const struct cabc_stream_status status = finish(&rig);
    assert_int_equal(status.counts[CABC_COUNT_SAMPLES], rig.total);
    assert_int_equal(status.events_dropped + status.losses.gaps, 0);
}

static void a_file_waits_for_a_late_reader_and_loses_nothing(void **state)
{
    (void)state;
    check_late_reader(false);
    check_late_reader(true);
}

static void live_input_is_decoded_to_its_end_while_nobody_reads_or_records(void **state)
{
    (void)state;
    struct rig rig = {.yields = true};
    start(&rig, SHORT_PACKETS "channel.tag=false rx.buffer_s=0.02 rx.priority=false", 24, true,
          true);
    await_end(&rig);
    const struct taken events = drain(cabc_stream_events(rig.stream));
    const struct taken recording = drain(cabc_stream_recording(rig.stream));
    const struct cabc_stream_status status = finish(&rig);
    assert_int_equal(status.counts[CABC_COUNT_FRAMES], 2400);
    assert_true(status.events_dropped > 0 && status.samples_unrecorded > 0);
    assert_int_equal(events.items[CABC_ITEM_FRAME] + events.items[CABC_ITEM_ESTIMATES] +
                         status.events_dropped,
                     2 * 2400);
    assert_int_equal(recording.samples + status.samples_unrecorded, rig.total);
}

/* Copying is some tens of times faster than decoding packets that fail. */
static void an_overload_sheds_second_passes_and_every_lost_sample_is_marked(void **state)
{
    (void)state;
    struct rig rig = {0};
    start(&rig,
          "source.packets=50 wifi.phy_rate=54 channel.snr_db=16.5 channel.tag=false "
          "rx.buffer_s=0.01 rx.priority=false",
          100, true, false);
    const struct taken events = drain(cabc_stream_events(rig.stream));
    const struct cabc_stream_status status = finish(&rig);
    assert_true(status.losses.samples > 0 && status.counts[CABC_COUNT_SECOND_PASSES_SHED] > 0);
    assert_int_equal(status.counts[CABC_COUNT_SAMPLES] + status.losses.samples, rig.total);
    assert_int_equal(events.items[CABC_ITEM_GAP], status.losses.gaps);
    assert_int_equal(events.lost, status.losses.samples);
}

static void every_output_at_once_runs_from_the_virtual_radio(void **state)
{
    (void)state;
    const json_t *summary = json_summary(
        run_ok("cabc rx --duration 0.02 --json - --pcap p --record r --estimates e --measure")
            ->out);
    assert_int_equal(number_at(summary, "frames"), 26);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_file_waits_for_a_late_reader_and_loses_nothing),
        cmocka_unit_test(live_input_is_decoded_to_its_end_while_nobody_reads_or_records),
        cmocka_unit_test(an_overload_sheds_second_passes_and_every_lost_sample_is_marked),
        cmocka_unit_test(every_output_at_once_runs_from_the_virtual_radio),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
