/* The real firmware on the traffic of conf/home.cfg, and the host's tag model held to it. */
#include "support/program.h"

#include "base/numeric.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define HOME "-c $REPO/conf/home.cfg"

enum {
    PER_US = 20, /* samples */
    CHIP = 4 * PER_US,
};

struct comparison {
    size_t packets;
    size_t sent_on;      /* by the firmware */
    size_t same;         /* in every chip */
    size_t disputed;     /* only one of the two sent */
    size_t after_sifs;   /* packets that followed another within 16 us */
    size_t sifs_sent_on; /* of those */
};

/* The two round their edges differently, so a difference counts once it lasts a quarter chip. */
static void compare_packet(const char *firmware, const char *model, size_t count, bool after_sifs,
                           struct comparison *comparison)
{
    size_t differing = 0;
    size_t longest = 0;
    for (size_t i = 0; i < count; i++) {
        differing = firmware[i] != model[i] ? differing + 1 : 0;
        longest = CABC_MAX(longest, differing);
    }
    const bool sent = memchr(firmware, -1, count) != NULL;
    comparison->packets++;
    comparison->sent_on += sent;
    comparison->same += longest < CHIP / 4;
    comparison->disputed += sent != (memchr(model, -1, count) != NULL);
    comparison->after_sifs += after_sifs;
    comparison->sifs_sent_on += after_sifs && sent;
}

/* Compares the two switch files within each packet that the emulator's detector showed. */
static struct comparison compare(const char *flags)
{
    const struct run *firmware = run_ok("cabc-tagsim %s --vcd tag.vcd --save-switch -", flags);
    const struct run *model = run_ok("cabc synth %s --save-switch - -o /dev/null", flags);
    const char *edges = run_ok("awk '/^#/ { t = substr($0, 2) } /^[01]d$/ && t > 0 "
                               "{ print int(t / 50) }' tag.vcd")
                            ->out;
    assert_int_equal(firmware->out_size, model->out_size);
    struct comparison comparison = {0};
    size_t fall = 0;
    for (char *rest = NULL;; edges = rest) {
        const size_t last_fall = fall;
        const size_t rise = strtoul(edges, &rest, 10);
        fall = strtoul(rest, &rest, 10);
        if (fall == 0) {
            break;
        }
        /* The output of the detector breaks up during a packet near its threshold. Neither sends
         * after the first dip, and the last chip is cut short. */
        if (rise - last_fall >= CHIP && fall - rise >= 5 * CHIP) {
            compare_packet(firmware->out + rise, model->out + rise, fall - rise - CHIP / 2,
                           rise - last_fall <= 16 * PER_US, &comparison);
        }
    }
    print_message(
        "%zu packets: sent on %zu, the same in %zu, disputed %zu; after a SIFS %zu of %zu\n",
        comparison.packets, comparison.sent_on, comparison.same, comparison.disputed,
        comparison.sifs_sent_on, comparison.after_sifs);
    return comparison;
}

static void assert_same_packets(const struct comparison *comparison)
{
    assert_true(comparison->after_sifs > 100);
    assert_true(100 * comparison->sifs_sent_on >= 98 * comparison->after_sifs);
    assert_true(100 * comparison->disputed <= comparison->packets);
}

static void the_firmware_takes_the_packets_of_a_home_and_so_does_the_model(void **state)
{
    (void)state;
    const struct comparison comparison = compare(HOME " --duration 0.3 --airtime 0.4 --mode prbs");
    assert_same_packets(&comparison);
}

/* A fall within a cycle of a chip's middle, or a dip, can make the two count a block differently,
 * and they then stay a block apart. Strong networks and an exact clock leave no room for that. */
static void the_model_sends_the_firmwares_very_chips(void **state)
{
    (void)state;
    const struct comparison comparison =
        compare(HOME " --duration 0.3 --airtime 0.4 --mode prbs --id 9 --spreading 2 --repeats 2 "
                     "--delay-trim 0.7 --set source.protection=cts-to-self --set source.step_db=0 "
                     "--set channel.tag_clock_ppm=0 --set channel.tag_threshold_db=-20");
    assert_same_packets(&comparison);
    assert_true(100 * comparison.same >= 95 * comparison.packets);
}

/* The detector is low for 5 us. That is too short only if it falls just after a chip's edge. */
static void both_skip_a_packet_after_too_short_a_gap(void **state)
{
    (void)state;
    struct comparison comparison = compare("--packets 10 --length 40 --set source.gap_us=6.2");
    assert_int_equal(comparison.sent_on, 10);
    assert_int_equal(comparison.same, 10);
    comparison = compare("--packets 10 --length 40 --set source.gap_us=6.2 --delay-trim -0.8");
    assert_int_equal(comparison.sent_on, 5);
    assert_int_equal(comparison.same, 10);
}

/* These packets end a chip short of a block, but a late detector stays high long enough for it. */
static void both_count_the_chips_that_a_late_detector_shows(void **state)
{
    (void)state;
    const struct comparison comparison = compare(
        "--packets 10 --length 300 --phy-rate 6 --set channel.tag_late_us=1.2 --delay-trim 1.2");
    assert_int_equal(comparison.same, 10);
}

/* Their ticks are not in step, so each choice may fall on a neighbouring packet. */
static void as_sensors_both_send_the_same_number_of_copies(void **state)
{
    (void)state;
    const char *flags = "--set wifi.bandwidth_mhz=5 --duration 4 --length 1000 --phy-rate 6 "
                        "--set source.gap_us=20000 --interval 0.5";
    /* Seven or eight messages in two copies. */
    const char *firmware = run_ok("cabc-tagsim %s --save-switch /dev/null", flags)->err;
    assert_in_range(strtoul(strstr(firmware, "sent on ") + strlen("sent on "), NULL, 10), 14, 17);
    const char *truth = run_ok("cabc synth %s -o /dev/null --truth -", flags)->out;
    assert_in_range(json_array_size(json_lines(truth, "tag")), 7, 8);
}

/* Packets come 0.6 s apart here, which is long enough for a board to reset between two copies. */
static void a_sensors_first_message_is_delivered_once(void **state)
{
    (void)state;
    const char *air = "--set wifi.bandwidth_mhz=5 --packets 4 --length 1000 --phy-rate 6 "
                      "--set source.gap_us=600000";
    const char *const tags[] = {"--interval 0.4", "--switch tag.i8"};
    run_ok("cabc-tagsim %s --interval 0.4 --save-switch tag.i8", air);
    for (size_t i = 0; i < CABC_COUNT_OF(tags); i++) {
        const json_t *messages =
            json_lines(run_ok("cabc synth %s %s -o - | cabc rx - --format cf32 "
                              "--set wifi.bandwidth_mhz=5 --json -",
                              air, tags[i])
                           ->out,
                       "tag");
        assert_int_equal(json_array_size(messages), 2);
        assert_int_equal(number_at(json_array_get(messages, 1), "seq"),
                         number_at(json_array_get(messages, 0), "seq") + 1);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_firmware_takes_the_packets_of_a_home_and_so_does_the_model),
        cmocka_unit_test(the_model_sends_the_firmwares_very_chips),
        cmocka_unit_test(both_skip_a_packet_after_too_short_a_gap),
        cmocka_unit_test(both_count_the_chips_that_a_late_detector_shows),
        cmocka_unit_test(as_sensors_both_send_the_same_number_of_copies),
        cmocka_unit_test(a_sensors_first_message_is_delivered_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
