/* Sensors: the schedule that the firmware shares with the model, and the firmware following it. */
#include "firmware/board_rig.h"

#include "core/schedule.h"

enum {
    SECOND = 1000 * MILLISECOND,
    BEACON = 35200, /* cycles: 2.2 ms */
    BEACON_PERIOD = 1638400,
    CLUMPS = 600, /* a minute of them */
};

/* Beacons of three networks, back to back every 102.4 ms: a random time would always pick the
 * first. Notes the beacon of each copy, and returns the number of messages. */
static size_t choose_beacons(uint8_t id, uint8_t load[3 * CLUMPS], size_t chosen[][2])
{
    struct cabc_tag_schedule schedule;
    size_t copies = 0;
    int ticked_ms = 0;
    cabc_tag_schedule_start(&schedule, 2000, 1, id, 0);
    for (size_t beacon = 0; beacon < 3 * CLUMPS; beacon++) {
        const size_t clump = beacon / 3;
        for (; ticked_ms < 102.4 * (double)clump + 3 * (double)(beacon % 3);
             ticked_ms += CABC_TAG_TICK_MS) {
            cabc_tag_schedule_tick(&schedule);
            cabc_tag_schedule_message_ready(&schedule);
        }
        if (schedule.activity == CABC_TAG_SENDING) {
            load[beacon]++;
            chosen[copies / 2][copies % 2] = beacon;
            cabc_tag_schedule_copy_sent(&schedule, copies++ % 2 == 1);
        } else {
            cabc_tag_schedule_packet_passed(&schedule);
        }
    }
    return copies / 2;
}

/* With independent choices a copy meets a Poisson number of others, of mean 19 * 2 / 58.6. Both
 * copies then meet two or more in 1.9% of the messages. */
static void twenty_sensors_switched_on_together_seldom_meet_in_threes(void **state)
{
    (void)state;
    uint8_t load[3 * CLUMPS] = {0};
    size_t chosen[20][40][2];
    size_t messages[20];
    for (uint8_t tag = 0; tag < 20; tag++) {
        messages[tag] = choose_beacons(tag + 1, load, chosen[tag]);
        assert_in_range(messages[tag], 30, 31);
    }
    size_t lost = 0;
    for (size_t tag = 0; tag < 20; tag++) {
        for (size_t i = 0; i < messages[tag]; i++) {
            lost += load[chosen[tag][i][0]] > 2 && load[chosen[tag][i][1]] > 2;
            assert_in_range(chosen[tag][i][1] - chosen[tag][i][0], 1, 27); /* 0.9 s */
        }
    }
    assert_in_range(lost, 0, 30);
}

static void turns_missed_for_want_of_packets_are_not_made_up_for(void **state)
{
    (void)state;
    struct cabc_tag_schedule schedule;
    size_t messages = 0;
    cabc_tag_schedule_start(&schedule, 1000, 0, 1, 0);
    for (int ms = 0; ms < 70000; ms += CABC_TAG_TICK_MS) {
        cabc_tag_schedule_tick(&schedule);
        cabc_tag_schedule_message_ready(&schedule);
        if (ms >= 60000 && schedule.activity == CABC_TAG_SENDING) {
            cabc_tag_schedule_copy_sent(&schedule, true);
            messages++;
        }
    }
    /* The one that waited, one that was overdue, and then one a second. */
    assert_in_range(messages, 10, 12);
}

/* Shows packets for some seconds, and returns how many the tag sent on. `runs` counts the stretches
 * of consecutive ones. */
static size_t show_packets(struct rig *rig, uint64_t period, uint64_t length, double seconds,
                           size_t *runs)
{
    uint64_t now = cabc_board_cycle(rig->board);
    size_t taken = 0;
    bool took_last = false;
    *runs = 0;
    for (size_t packet = 0; (double)(packet * period) < seconds * SECOND; packet++) {
        const uint64_t rise = rig_packet(rig, &now, period - length, length);
        const bool took = rig->edges > 0;
        assert_true(!took || rig->edge[0] == rise + LEAD);
        taken += took;
        *runs += took && !took_last;
        took_last = took;
    }
    return taken;
}

static double share_awake(struct rig *rig, uint64_t since_cycle, uint64_t slept_before)
{
    return 1 - (double)(cabc_board_health(rig->board).sleeping_cycles - slept_before) /
                   (double)(cabc_board_cycle(rig->board) - since_cycle);
}

static void on_beacons_a_sensor_sends_each_copy_once_an_interval_and_sleeps(void **state)
{
    (void)state;
    struct rig *rig = rig_boot(NULL);
    size_t runs = 0;
    rig_ask(rig, "set mode=adc interval_ms=2000 repeats=2");
    const uint64_t start = cabc_board_cycle(rig->board);
    const uint64_t slept = cabc_board_health(rig->board).sleeping_cycles;
    assert_in_range(show_packets(rig, BEACON_PERIOD / 3, BEACON, 60, &runs), 3 * 29, 3 * 31);
    assert_in_range(runs, 3 * 27, 3 * 31);
    /* A tag without an interval is awake throughout every beacon, 6.4% of the time. */
    assert_between(share_awake(rig, start, slept), 0.002, 0.007);
    rig_finish(rig);
}

/* A packet of 140 us carries 4 of a copy's 48 blocks. */
static void
on_busy_short_packets_a_copy_takes_consecutive_ones_and_the_rest_do_not_wake_it(void **state)
{
    (void)state;
    struct rig *rig = rig_boot(NULL);
    size_t runs = 0;
    rig_ask(rig, "set message=01020304 interval_ms=200");
    const uint64_t start = cabc_board_cycle(rig->board);
    const uint64_t slept = cabc_board_health(rig->board).sleeping_cycles;
    const size_t taken = show_packets(rig, 16 * 150, 16 * 141, 4, &runs);
    assert_in_range(taken, 2 * 12 * 19, 2 * 12 * 21);
    assert_in_range(runs, 2 * 19, 2 * 21);
    assert_between(share_awake(rig, start, slept), 0.016, 0.03);
    rig_finish(rig);
}

static void lines_from_the_uart_go_out_one_an_interval(void **state)
{
    (void)state;
    struct rig *rig = rig_boot(NULL);
    size_t runs = 0;
    rig_ask(rig, "set mode=uart repeats=0 interval_ms=1000");
    for (int i = 0; i < 8; i++) {
        assert_string_equal(rig_ask(rig, "send 1"), "ok");
    }
    /* Each of these packets could hold two whole messages. */
    const size_t taken = show_packets(rig, BEACON_PERIOD / 3, BEACON, 4, &runs);
    char expected[32];
    snprintf(expected, sizeof expected, "ok queued=%zu", 8 - taken);
    assert_in_range(taken, 4, 5);
    assert_string_equal(rig_ask(rig, "queued"), expected);
    rig_finish(rig);
}

static void readings_do_not_grow_stale_in_the_queue(void **state)
{
    (void)state;
    struct rig *rig = rig_boot(NULL);
    size_t runs = 0;
    rig_ask(rig, "set mode=adc");
    assert_string_equal(rig_ask(rig, "queued"), "ok queued=2");
    rig_ask(rig, "set interval_ms=3600000");
    assert_int_equal(show_packets(rig, BEACON_PERIOD / 3, BEACON, 5, &runs), 2);
    assert_string_equal(rig_ask(rig, "queued"), "ok queued=0");
    rig_finish(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(twenty_sensors_switched_on_together_seldom_meet_in_threes),
        cmocka_unit_test(turns_missed_for_want_of_packets_are_not_made_up_for),
        cmocka_unit_test(on_beacons_a_sensor_sends_each_copy_once_an_interval_and_sleeps),
        cmocka_unit_test(
            on_busy_short_packets_a_copy_takes_consecutive_ones_and_the_rest_do_not_wake_it),
        cmocka_unit_test(readings_do_not_grow_stale_in_the_queue),
        cmocka_unit_test(lines_from_the_uart_go_out_one_an_interval),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
