/* The meter, on the simulated tag's own bursts with errors put in by hand. */
#include "support/air.h"
#include "support/program.h"

#include "base/numeric.h"
#include "measure/level.h"
#include "measure/meter.h"
#include "sim/tag_model.h"

#include <string.h>

#define PACKET_SAMPLES 14000
#define GAP_SAMPLES 1000

struct bench {
    struct cabc_log truth;
    struct cabc_log heard;
    struct cabc_proportion flipped; /* of the symbols in `heard` */
    struct cabc_config *config;
};

static void close_bench(struct bench *bench)
{
    cabc_log_free(&bench->truth);
    cabc_log_free(&bench->heard);
    cabc_config_destroy(bench->config);
}

/* Runs a tag on so many packets. Every tenth burst is lost, and symbols are flipped at that rate.
 */
static struct bench open_bench(const char *settings, uint64_t first_seq, size_t packets, double ber)
{
    static float complex air[GAP_SAMPLES + PACKET_SAMPLES + 1];
    static int8_t states[CABC_COUNT_OF(air)];
    struct bench bench = {.config = configure(settings)};
    struct cabc_source *source = cabc_source_create(bench.config, false, NULL);
    struct cabc_tag_model tag;
    require(source != NULL && cabc_tag_model_init(&tag, bench.config, cabc_source_info(source),
                                                  cabc_log_add, &bench.truth, NULL) == CABC_OK);
    cabc_tag_model_resume(&tag, first_seq);
    for (size_t i = 0; i < PACKET_SAMPLES; i++) {
        air[GAP_SAMPLES / 2 + i] = 1;
    }
    for (size_t packet = 0; packet < packets; packet++) {
        cabc_tag_model_run(&tag, air, CABC_COUNT_OF(air), states);
    }
    cabc_source_destroy(source);
    assert_int_equal(bench.truth.bursts.count, packets);

    unsigned short seed[3] = {1, 2, 3};
    for (size_t packet = 0; packet < packets; packet++) {
        const struct cabc_entry *sent = &bench.truth.bursts.item[packet];
        float chips[PACKET_SAMPLES / 80];
        struct cabc_burst burst = sent->burst;
        burst.id = -1;
        burst.chips = chips;
        for (size_t i = 0, flip = 0; packet % 10 != 5 && i < burst.chip_count; i++) {
            if (i % burst.spreading == 0) {
                flip = erand48(seed) < ber;
                cabc_tally(&bench.flipped, flip, 1);
            }
            chips[i] = flip ? -sent->burst.chips[i] : sent->burst.chips[i];
        }
        if (packet % 10 != 5) {
            cabc_log_add(&(struct cabc_event){CABC_EVENT_BURST, sent->sample + 3, .burst = &burst},
                         &bench.heard);
        }
    }
    return bench;
}

/* As a receiver that has no truth, is told nothing of the tag, and decodes no message. */
static const struct cabc_rates *blind_rates(const struct bench *bench)
{
    static struct cabc_rates rates;
    struct cabc_config *config = configure("");
    struct cabc_meter *meter =
        cabc_meter_create(&(struct cabc_meter_plan){.config = config, .rate_hz = 20e6}, NULL);
    require(meter != NULL);
    const struct cabc_frame frame = {.data = (const uint8_t *)"", .samples = PACKET_SAMPLES};
    for (size_t packet = 0, next = 0; packet < bench->truth.bursts.count; packet++) {
        const uint64_t sample = bench->truth.bursts.item[packet].sample + 3;
        const struct cabc_entry *heard = &bench->heard.bursts.item[next];
        cabc_meter_take(meter, &(struct cabc_event){CABC_EVENT_FRAME, sample, .frame = &frame});
        if (next < bench->heard.bursts.count && heard->sample == sample) {
            cabc_meter_take(meter,
                            &(struct cabc_event){CABC_EVENT_BURST, sample, .burst = &heard->burst});
            next++;
        }
    }
    rates = *cabc_meter_rates(meter, UINT32_MAX, true);
    cabc_meter_destroy(meter);
    cabc_config_destroy(config);
    return &rates;
}

static void against_the_truth_every_flipped_symbol_and_lost_burst_counts(void **state)
{
    (void)state;
    static struct cabc_rates rates;
    struct bench bench = open_bench("tag.spreading=2", 0, 100, 0.3);
    assert_int_equal(
        cabc_score_run(bench.config, 20e6, 2000000, &bench.truth, &bench.heard, &rates, NULL),
        CABC_OK);
    assert_int_equal(rates.tag_raw_bits.errors, bench.flipped.errors);
    assert_int_equal(rates.tag_raw_bits.trials, bench.flipped.trials);
    assert_int_equal(rates.tag_bursts.errors, 10);
    assert_int_equal(rates.tag_bursts.trials, 100);
    assert_near(cabc_share(rates.tag_packets), 1, 0);
    close_bench(&bench);
}

static void a_prbs_tag_is_placed_without_a_message_or_its_settings(void **state)
{
    (void)state;
    static const struct {
        const char *settings;
        uint64_t first_seq;
        double ber;
    } cases[] = {
        {"tag.mode=prbs", 0, 0},
        {"tag.mode=prbs tag.repeats=0 tag.id=77", 700, 0.05},
        {"tag.mode=prbs tag.repeats=3 tag.prbs_length=29", 500, 0.1},
        {"tag.mode=prbs tag.spreading=2", 0, 0.1},
        {"tag.mode=prbs", 0, 0.25},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        struct bench bench = open_bench(cases[i].settings, cases[i].first_seq, 400, cases[i].ber);
        const struct cabc_rates *rates = blind_rates(&bench);
        assert_true(rates->tag_raw_bits.trials > bench.flipped.trials / 2);
        assert_near(cabc_share(rates->tag_raw_bits), cases[i].ber, 0.08 * cases[i].ber);
        assert_near(cabc_share(rates->tag_bursts), 0.1, 0.02);
        assert_int_equal(rates->tags[0].id, bench.config->tag.id);
        close_bench(&bench);
    }
}

static void a_tag_that_sends_something_else_is_never_taken_for_a_prbs(void **state)
{
    (void)state;
    struct bench bench = open_bench("tag.message=thirty-two-bytes,-just-as-a-PRBS", 0, 400, 0);
    assert_int_equal(blind_rates(&bench)->tag_bursts.trials, 0);
    close_bench(&bench);
}

static void messages_count_by_tag_and_false_ones_are_named(void **state)
{
    (void)state;
    static const struct {
        bool heard;
        unsigned id;
        unsigned seq;
        const char *text;
    } events[] = {
        {false, 4, 0, "ab"},
        {false, 2, 0, "c"},
        {false, 4, 1, "ab"},
        {false, 2, 1, "c"},
        {false, 4, 2, "ab"},
        {true, 2, 0, "c"},
        {true, 4, 1, "ab"},
        {true, 4, 1, "ab"} /* twice */,
        {true, 2, 1, "x"} /* wrong */,
        {true, 2, 2, "c"} /* cut off by the end */,
        {true, 9, 0, "c"},
    };
    static struct cabc_rates rates;
    struct bench bench = {.config = configure("")};
    for (size_t i = 0; i < CABC_COUNT_OF(events); i++) {
        const struct cabc_tag_message message = {.id = events[i].id,
                                                 .seq = events[i].seq,
                                                 .data = (const uint8_t *)events[i].text,
                                                 .length = strlen(events[i].text)};
        cabc_log_add(&(struct cabc_event){CABC_EVENT_TAG, i, .tag = &message},
                     events[i].heard ? &bench.heard : &bench.truth);
    }
    cabc_score_run(bench.config, 20e6, 10000000, &bench.truth, &bench.heard, &rates, NULL);
    assert_int_equal(rates.tag_count, 3);
    assert_memory_equal(&rates.tags[0].packets, (&(struct cabc_proportion){1, 2}),
                        sizeof rates.tag_packets);
    assert_memory_equal(&rates.tags[1].packets, (&(struct cabc_proportion){2, 3}),
                        sizeof rates.tag_packets);
    assert_int_equal(rates.messages_unexpected, 3);
    assert_near(cabc_goodput_bps(&rates, rates.tag_payload_bits), 8 * (1 + 2 + 1) / 0.5, 0);
    close_bench(&bench);
}

static void a_spread_message_is_no_square_wave(void **state)
{
    (void)state;
    struct bench bench = open_bench("tag.spreading=8", 0, 60, 0);
    struct cabc_level_meter meter = {0};
    for (size_t i = 0; i < bench.heard.bursts.count; i++) {
        cabc_level_take(&meter, &bench.heard.bursts.item[i].burst);
        assert_false(cabc_level_advance(&meter, (double)i));
    }
    close_bench(&bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(against_the_truth_every_flipped_symbol_and_lost_burst_counts),
        cmocka_unit_test(a_prbs_tag_is_placed_without_a_message_or_its_settings),
        cmocka_unit_test(a_tag_that_sends_something_else_is_never_taken_for_a_prbs),
        cmocka_unit_test(messages_count_by_tag_and_false_ones_are_named),
        cmocka_unit_test(a_spread_message_is_no_square_wave),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
