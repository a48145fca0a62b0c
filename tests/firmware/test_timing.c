/* The firmware's edges, cycle by cycle, in simavr with interrupt latency added. */
#include "firmware/board_rig.h"

#include "base/draws.h"
#include "core/queue.h"

static uint64_t below(struct cabc_draws *draws, uint64_t limit)
{
    return cabc_draw_bits(draws) % limit;
}

/* The state in the middle of a chip, from the edges so far. */
static int state_at(const struct rig *rig, double cycle)
{
    size_t before = 0;
    while (before < rig->edges && (double)rig->edge[before] < cycle) {
        before++;
    }
    return before % 2 == 0 ? 1 : -1;
}

/* Checks a burst against the portable encoder, as the host's tag model runs it. */
static void assert_chips(const struct rig *rig, struct cabc_tag_queue *queue, uint16_t *seq,
                         double first_edge, double chip, size_t chips, size_t spreading)
{
    for (; queue->count < CABC_TAG_QUEUE_DEPTH; ++*seq) {
        struct cabc_tag_entry *entry = cabc_tag_queue_vacancy(queue);
        cabc_tag_entry_fill(entry, 1, *seq, &(struct cabc_tag_payload){5, "hello"});
        cabc_tag_queue_add(queue, entry);
    }
    struct cabc_tag_cursor cursor;
    cabc_tag_burst_begin(queue, &cursor);
    int expected = 0;
    for (size_t i = 0; i < chips; i++) {
        expected = i % spreading == 0 ? cabc_tag_next_symbol(&cursor) : -expected;
        if (state_at(rig, first_edge + ((double)i + 0.5) * chip) != expected) {
            fail_msg("chip %zu of %zu differs, at message %u", i, chips, *seq);
        }
    }
    cabc_tag_burst_end(queue, (uint16_t)(chips / spreading));
}

static void over_1000_triggers_with_the_uart_busy_every_edge_is_exact(void **state)
{
    (void)state;
    struct rig *rig = rig_boot(NULL);
    struct cabc_draws draws = {1};
    struct cabc_tag_queue queue;
    uint16_t seq = 0;
    uint64_t now = 0;
    cabc_tag_queue_reset(&queue, 1);
    for (size_t trigger = 0; trigger < 1000; trigger++) {
        static const char chatter[] = "a line of chatter that is no command, and so long that its "
                                      "bytes never stop arriving\n";
        if (trigger % 20 == 0) {
            cabc_board_send(rig->board, chatter, sizeof chatter - 1);
        }
        const size_t chips = 2 + below(&draws, 330);
        const uint64_t rise =
            rig_packet(rig, &now, 9000 + below(&draws, 3000), LEAD + chips * CHIP + 20);
        require(rig->edges > 0);
        assert_int_equal(rig->edge[0] - rise, LEAD);
        for (size_t i = 0; i < rig->edges; i++) {
            assert_int_equal((rig->edge[i] - rise) % CHIP, 0);
        }
        assert_chips(rig, &queue, &seq, (double)(rise + LEAD), CHIP, chips, 1);
        rig_run(rig, 2 * CHIP);
        assert_true(rig->at_rest && !rig->complement);
    }
    rig_run(rig, 100 * MILLISECOND);
    size_t answers = 0;
    for (const char *at = rig->replies; (at = strstr(at, "error unknown command\r\n")) != NULL;
         at++) {
        answers++;
    }
    assert_int_equal(answers, 50);
    rig_finish(rig);
}

static void every_spreading_chip_length_and_trim_keeps_to_its_grid(void **state)
{
    (void)state;
    static const struct {
        int spreading, chip_ns, delay_trim_ns, clock_trim_ppm, repeats;
    } cases[] = {{1, 4000, 1200, -15000, 0}, {2, 4000, -500, 5000, 1}, {4, 8000, 0, 37, 2},
                 {8, 4000, 3000, -4321, 0},  {16, 16000, 0, 0, 1},     {1, 640000, 0, 15000, 0}};
    for (size_t c = 0; c < CABC_COUNT_OF(cases); c++) {
        struct rig *rig = rig_boot(NULL);
        char line[128];
        snprintf(line, sizeof line,
                 "set spreading=%d chip_ns=%d delay_trim_ns=%d clock_trim_ppm=%d repeats=%d",
                 cases[c].spreading, cases[c].chip_ns, cases[c].delay_trim_ns,
                 cases[c].clock_trim_ppm, cases[c].repeats);
        assert_memory_equal(rig_ask(rig, line), "ok", 2);
        const double chip = 0.016 * cases[c].chip_ns * (1 + 1e-6 * cases[c].clock_trim_ppm);
        const double lead = 3 * chip - 0.016 * cases[c].delay_trim_ns;
        struct cabc_tag_queue queue;
        uint16_t seq = 0;
        uint64_t now = cabc_board_cycle(rig->board);
        cabc_tag_queue_reset(&queue, (uint8_t)cases[c].repeats);
        for (size_t packet = 0; packet < 6; packet++) {
            const size_t chips = chip > 1000 ? 101 : 901 + 7 * packet;
            cabc_board_send(rig->board, "chatter\n", 8);
            const uint64_t rise =
                rig_packet(rig, &now, 40000, (uint64_t)(lead + ((double)chips + 0.2) * chip));
            require(rig->edges > 20);
            for (size_t i = 0; i < rig->edges; i++) {
                assert_near(remainder((double)(rig->edge[i] - rise) - lead, chip), 0, 1.1);
            }
            assert_chips(rig, &queue, &seq, (double)rise + lead, chip, chips,
                         (size_t)cases[c].spreading);
        }
        rig_finish(rig);
    }
}

/* Counts of packets, and of those that the tag sent on. */
struct tally {
    size_t shown;
    size_t taken;
};

struct exchanges {
    struct tally control; /* RTS and CTS */
    struct tally data;
    struct tally ack;
};

struct traffic {
    struct rig *rig;
    struct cabc_tag_queue queue;
    uint16_t seq;
    uint64_t now;
    uint64_t lead;
    size_t spreading;
};

/* Whatever the tag sends on the packet must start exactly, and follow the protocol's count. */
static void show_packet(struct traffic *traffic, uint64_t gap, uint64_t length, struct tally *tally)
{
    struct rig *rig = traffic->rig;
    const uint64_t rise = rig_packet(rig, &traffic->now, gap, length);
    /* The switch may have been returning to rest as the packet began. */
    const bool taken = rig->edges > 0 && rig->edge[rig->edges - 1] > rise + CHIP;
    tally->shown++;
    tally->taken += taken;
    if (taken) {
        assert_int_equal(rig->edge[0], rise + traffic->lead);
        assert_chips(rig, &traffic->queue, &traffic->seq, (double)(rise + traffic->lead), CHIP,
                     (length - traffic->lead + CHIP / 2) / CHIP, traffic->spreading);
    }
}

/* Exchanges of [RTS,] CTS, data and ACK, with the UART busy. The detector's decay takes `decay`
 * cycles off each gap. */
static struct exchanges run_exchanges(int repeats, int spreading, int delay_trim_ns, uint64_t decay)
{
    /* A CTS at 24 and 6 Mb/s, and in 802.11b at 11 (both preambles), 2 and 1 Mb/s. */
    static const uint64_t control_us[] = {28, 44, 107, 203, 248, 304};
    struct traffic traffic = {.rig = rig_boot(NULL),
                              .lead = (uint64_t)(LEAD - 16 * delay_trim_ns / 1000),
                              .spreading = (size_t)spreading};
    struct exchanges counts = {0};
    struct cabc_draws draws = {4};
    char line[80];
    snprintf(line, sizeof line, "set repeats=%d spreading=%d delay_trim_ns=%d", repeats, spreading,
             delay_trim_ns);
    assert_memory_equal(rig_ask(traffic.rig, line), "ok", 2);
    cabc_tag_queue_reset(&traffic.queue, (uint8_t)repeats);
    traffic.now = cabc_board_cycle(traffic.rig->board);
    for (size_t i = 0; i < 240; i++) {
        const uint64_t sifs = (i % 2 == 0 ? 160 : 256) - decay;
        const uint64_t control = 16 * control_us[i / 2 % CABC_COUNT_OF(control_us)] + decay;
        cabc_board_send(traffic.rig->board, "chatter\n", i % 3 == 0 ? 8 : 0);
        show_packet(&traffic, 20000 + below(&draws, 1000), control, &counts.control);
        if (i % 5 == 0) {
            show_packet(&traffic, sifs, control, &counts.control);
        }
        show_packet(&traffic, sifs, 600 + below(&draws, 32000), &counts.data);
        show_packet(&traffic, sifs, control, &counts.ack);
    }
    rig_finish(traffic.rig);
    print_message("repeats %d, spreading %d, trim %d ns: %zu of %zu data packets, %zu ACKs\n",
                  repeats, spreading, delay_trim_ns, counts.data.taken, counts.data.shown,
                  counts.ack.taken);
    return counts;
}

static void every_packet_of_an_exchange_is_taken_a_sifs_after_the_last(void **state)
{
    (void)state;
    static const int cases[][4] = {{1, 1, 0, 24}, {3, 2, 1000, 24}, {1, 16, 500, 40}};
    for (size_t c = 0; c < CABC_COUNT_OF(cases); c++) {
        const struct exchanges counts =
            run_exchanges(cases[c][0], cases[c][1], cases[c][2], (uint64_t)cases[c][3]);
        assert_int_equal(counts.control.taken, counts.control.shown);
        assert_int_equal(counts.data.taken, counts.data.shown);
        assert_int_equal(counts.ack.taken, counts.ack.shown);
    }
}

/* Without repeats several messages end in one burst, and counting them may cost the ACK. */
static void at_the_limits_of_the_cycle_budget_the_data_is_still_taken(void **state)
{
    (void)state;
    assert_in_range(run_exchanges(0, 1, 0, 24).data.taken, 228, 240);
    assert_in_range(run_exchanges(1, 1, 2000, 24).data.taken, 228, 240);
    assert_in_range(run_exchanges(1, 1, 0, 56).data.taken, 228, 240);
}

static void after_the_shortest_gap_a_packet_is_taken_exactly_or_sat_out(void **state)
{
    (void)state;
    struct rig *rig = rig_boot(NULL);
    struct cabc_draws draws = {2};
    uint64_t now = cabc_board_cycle(rig->board);
    size_t taken = 0;
    for (size_t packet = 0; packet < 1000; packet++) {
        /* From the protocol's one chip up to 30 us. */
        const uint64_t gap = CHIP + below(&draws, packet % 2 == 0 ? 60 : 420);
        const uint64_t rise =
            rig_packet(rig, &now, gap, LEAD + (4 + below(&draws, 60)) * CHIP + 25);
        taken += rig->edges > 0;
        for (size_t i = 0; i < rig->edges; i++) {
            assert_int_equal((rig->edge[i] - rise) % CHIP, 0);
        }
        assert_true(rig->edges == 0 || rig->edge[0] == rise + LEAD);
    }
    assert_in_range(taken, 400, 1000);
    rig_finish(rig);
}

static void ripple_in_the_envelope_never_starts_a_burst(void **state)
{
    (void)state;
    struct rig *rig = rig_boot(NULL);
    struct cabc_draws draws = {3};
    uint64_t now = cabc_board_cycle(rig->board);
    for (size_t packet = 0; packet < 1000; packet++) {
        rig_packet(rig, &now, 2000, LEAD + below(&draws, 1500));
        /* The burst ends at the first dip, at most a chip later. Peaks last 0.5 us or more. */
        const uint64_t over = now + CHIP + 32;
        for (size_t dip = 0; dip < 20; dip++) {
            const uint64_t gap = 4 + below(&draws, CHIP - 12);
            rig_packet(rig, &now, gap, 8 + below(&draws, packet % 2 == 0 ? 700 : 70));
            assert_true(rig->edges == 0 || rig->edge[rig->edges - 1] < over);
        }
    }
    rig_finish(rig);
}

/* rig_finish checks that the UART never overran. */
static void the_longest_chips_lose_no_serial_byte_in_the_lead_or_in_ripple(void **state)
{
    (void)state;
    static const char line[] = "set spreading=1 repeats=1 prbs_length=32 delay_trim_ns=0 id=1 "
                               "clock_trim_ppm=0 mode=message\n";
    struct rig *rig = rig_boot(NULL);
    rig_ask(rig, "set chip_ns=640000");
    uint64_t now = cabc_board_cycle(rig->board);
    rig->reply_bytes = 0;
    cabc_board_send(rig->board, line, sizeof line - 1);
    rig_packet(rig, &now, 20000, 60000);
    assert_true(rig->edges > 0);
    for (int spike = 0; spike < 20; spike++) {
        rig_packet(rig, &now, 5000, 2);
    }
    rig_run(rig, 100 * MILLISECOND);
    assert_memory_equal(rig->replies, "ok id=1", 7);
    rig_finish(rig);
}

static void new_settings_never_reuse_the_number_of_a_message_that_was_begun(void **state)
{
    (void)state;
    struct rig *rig = rig_boot(NULL);
    uint64_t now = cabc_board_cycle(rig->board);
    rig_packet(rig, &now, 1000, LEAD + 200 * CHIP);
    rig_ask(rig, "set repeats=2");
    struct cabc_tag_queue queue;
    uint16_t seq = 1;
    cabc_tag_queue_reset(&queue, 2);
    const uint64_t rise = rig_packet(rig, &now, 1000, LEAD + 200 * CHIP);
    assert_chips(rig, &queue, &seq, (double)(rise + LEAD), CHIP, 200, 1);
    rig_finish(rig);
}

/* Returns once a packet has shown that the tag's first message has that number. */
static void assert_first_seq(struct rig *rig, uint16_t seq)
{
    struct cabc_tag_queue queue;
    uint64_t now = cabc_board_cycle(rig->board);
    uint64_t rise = 0;
    cabc_tag_queue_reset(&queue, 1);
    rig->edges = 0;
    for (int packet = 0; packet < 100 && rig->edges == 0; packet++) {
        rise = rig_packet(rig, &now, 30 * MILLISECOND, LEAD + 200 * CHIP);
    }
    assert_chips(rig, &queue, &seq, (double)(rise + LEAD), CHIP, 200, 1);
}

static void after_a_reset_only_a_sensor_starts_from_another_sequence_number(void **state)
{
    (void)state;
    struct rig *rig = rig_boot(NULL);
    for (int resets = 0; resets < 2; resets++) {
        assert_true(cabc_board_reset(rig->board));
        assert_first_seq(rig, 0);
    }
    rig_ask(rig, "set interval_ms=60000");
    for (unsigned resets = 0; resets < 3; resets++) {
        assert_true(cabc_board_reset(rig->board));
        assert_first_seq(rig, (uint16_t)(1 + resets * 40503));
    }
    rig_finish(rig);
}

static void an_idle_tag_sleeps_and_an_endless_packet_does_not_hang_it(void **state)
{
    (void)state;
    struct rig *rig = rig_boot(NULL);
    rig_run(rig, 1500 * MILLISECOND);
    assert_true(cabc_board_health(rig->board).sleeping_cycles > 1490 * MILLISECOND);
    assert_true(cabc_board_set_detector(rig->board, cabc_board_cycle(rig->board), true));
    rig_run(rig, 1200 * MILLISECOND);
    assert_true(rig->at_rest);
    assert_memory_equal(rig_ask(rig, "get"), "ok", 2);
    rig_finish(rig);
}

static void the_emulator_never_sleeps_past_the_cycle_that_it_was_given(void **state)
{
    (void)state;
    struct rig *rig = rig_boot(NULL);
    for (int step = 0; step < 20 * MILLISECOND; step++) {
        const uint64_t before = cabc_board_cycle(rig->board);
        rig_run(rig, 1);
        assert_in_range(cabc_board_cycle(rig->board) - before, 1, 16);
    }
    rig_finish(rig);
}

static void the_square_wave_runs_without_a_trigger(void **state)
{
    (void)state;
    struct rig *rig = rig_boot(NULL);
    assert_memory_equal(rig_ask(rig, "set mode=square"), "ok", 2);
    rig->edges = 0;
    rig_run(rig, 1000 * CHIP);
    assert_in_range(rig->edges, 999, 1001);
    assert_memory_equal(rig_ask(rig, "set mode=message"), "ok", 2);
    uint64_t now = cabc_board_cycle(rig->board);
    const uint64_t rise = rig_packet(rig, &now, 1000, 2000);
    assert_true(rig->edges > 0 && rig->edge[0] == rise + LEAD);
    rig_finish(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(over_1000_triggers_with_the_uart_busy_every_edge_is_exact),
        cmocka_unit_test(every_spreading_chip_length_and_trim_keeps_to_its_grid),
        cmocka_unit_test(every_packet_of_an_exchange_is_taken_a_sifs_after_the_last),
        cmocka_unit_test(at_the_limits_of_the_cycle_budget_the_data_is_still_taken),
        cmocka_unit_test(after_the_shortest_gap_a_packet_is_taken_exactly_or_sat_out),
        cmocka_unit_test(ripple_in_the_envelope_never_starts_a_burst),
        cmocka_unit_test(the_longest_chips_lose_no_serial_byte_in_the_lead_or_in_ripple),
        cmocka_unit_test(new_settings_never_reuse_the_number_of_a_message_that_was_begun),
        cmocka_unit_test(after_a_reset_only_a_sensor_starts_from_another_sequence_number),
        cmocka_unit_test(an_idle_tag_sleeps_and_an_endless_packet_does_not_hang_it),
        cmocka_unit_test(the_emulator_never_sleeps_past_the_cycle_that_it_was_given),
        cmocka_unit_test(the_square_wave_runs_without_a_trigger),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
