/* The 802.11b receiver on other transmitters' pulses and seeds, and on rough air. */
#include "support/air.h"
#include "support/dsss_air.h"

#include "base/numeric.h"

#include <string.h>

enum {
    ROOM = 1 << 20
};

static float complex air[ROOM];

static const struct cabc_dsss_mode ACK = {CABC_DSSS_1_MBPS, false, 14};
static const struct cabc_dsss_mode FAST = {CABC_DSSS_11_MBPS, true, 300};

static void clear(size_t count)
{
    memset(air, 0, count * sizeof *air);
}

/* Adds noise and DC, and listens at a level that does not clip. */
static struct heard hear(double end, double snr_db)
{
    const size_t count = (size_t)end + 100;
    require(count <= ROOM);
    add_noise(air, count, cabc_from_db(-snr_db), count);
    for (size_t i = 0; i < count; i++) {
        air[i] = 0.02f * (air[i] + 0.5f);
    }
    const struct heard heard = listen_to("", air, count, 4096);
    clear(ROOM);
    return heard;
}

/* Sends packets with ever other seeds, gaps, and phases of the echo. */
static double send(struct dsss_sender sender, size_t packets)
{
    double time = 300;
    for (size_t i = 0; i < packets; i++, sender.seed++, sender.echo *= cabc_phasor(2.4f)) {
        time = add_dsss(air, time + 200 + fmod(377.31 * (double)i, 960), &sender);
    }
    return time;
}

static uint64_t frames_of(struct dsss_sender sender, size_t packets, double snr_db)
{
    return hear(send(sender, packets), snr_db).counts[CABC_COUNT_FRAMES];
}

/* By the union bound, coherent detection loses one frame of 100 bytes in ten at -4.8, -1.8, 0.3 and
 * 3.3 dB over 20 MHz. */
static void each_rate_comes_within_2_db_of_theory(void **state)
{
    (void)state;
    static const double theory_db[CABC_DSSS_RATES] = {-4.8, -1.8, 0.3, 3.3};
    for (enum cabc_dsss_rate rate = 0; rate < CABC_DSSS_RATES; rate++) {
        const struct dsss_sender sender = {{rate, rate > 0, 100}, NARROW_PULSE, .cfo_hz = -35e3};
        assert_in_range(frames_of(sender, 30, theory_db[rate] + 2), 27, 30);
    }
}

static void any_pulse_decodes_through_an_echo_and_the_largest_offsets(void **state)
{
    (void)state;
    for (enum chip_pulse pulse = 0; pulse < CHIP_PULSES; pulse++) {
        for (enum cabc_dsss_rate rate = 0; rate < CABC_DSSS_RATES; rate++) {
            const double sign = (pulse + rate) % 2 == 0 ? 1 : -1;
            const struct dsss_sender sender = {
                {rate, rate % 2, 20 << 2 * rate},        pulse,          .cfo_hz = 600e3 * sign,
                .clock_ppm = 120 * sign * (pulse - 1.0), .echo_ns = 200, .echo = 0.9f,
            };
            const struct heard heard = hear(send(sender, 6), 16);
            assert_int_equal(heard.counts[CABC_COUNT_FRAMES], 6);
            assert_near(heard.last_frame.cfo_hz, sender.cfo_hz, 1000);
            assert_near(heard.last_frame.clock_ppm, sender.clock_ppm, 25);
        }
    }
}

static void the_longest_packets_decode_while_the_clocks_drift(void **state)
{
    (void)state;
    for (enum cabc_dsss_rate rate = 0; rate < CABC_DSSS_RATES; rate += 3) {
        const struct dsss_sender sender = {{rate, false, DSSS_MAX_BYTES}, .clock_ppm = -250};
        const struct heard heard = hear(add_dsss(air, 700.3, &sender), 12);
        assert_int_equal(heard.counts[CABC_COUNT_FRAMES], 1);
        assert_near(heard.last_frame_sample, 700, 1);
        assert_near(heard.last_frame.clock_ppm, -250, 2);
        assert_near(heard.last_frame.snr_db, 12, 1);
        assert_near(heard.last_frame.power_dbfs, cabc_to_db(0.02 * 0.02 * 1.06), 0.3);
    }
}

/* Wherever the probes fall, even on the packet's very edge. */
static void no_packet_is_missed_at_any_timing(void **state)
{
    (void)state;
    const struct dsss_sender sender = {{CABC_DSSS_11_MBPS, true, 14}, .echo_ns = 200, .echo = 0.9f};
    assert_int_equal(frames_of(sender, 350, 25), 350);
}

static void gain_control_that_locks_late_costs_no_frame(void **state)
{
    (void)state;
    double time = 0;
    for (unsigned i = 0; i < 20; i++) {
        const size_t start = (size_t)time + 333;
        time = add_dsss(air, (double)start, &(struct dsss_sender){FAST, .seed = i, .cfo_hz = 1e5});
        for (size_t n = start; n < start + 100 + 20 * i; n++) {
            air[n] = cabc_complex(CABC_CLAMP(10 * crealf(air[n]), -5, 5),
                                  CABC_CLAMP(10 * cimagf(air[n]), -5, 5));
        }
    }
    assert_int_equal(hear(time, 12).counts[CABC_COUNT_FRAMES], 20);
}

/* 802.11b and OFDM by turns, 10 us apart and 25 dB apart either way. */
static double send_both_kinds(size_t rounds)
{
    static float complex ofdm[4000];
    const size_t count =
        simulate("source.packets=1 wifi.length=100 channel.tag=false channel.snr_db=60", ofdm,
                 CABC_COUNT_OF(ofdm));
    size_t first = 0;
    size_t end = count;
    float peak = 0;
    for (size_t i = 0; i < count; i++) {
        peak = CABC_MAX(peak, cabc_magnitude(ofdm[i]));
    }
    while (cabc_magnitude(ofdm[first]) < peak / 20) {
        first++;
    }
    while (cabc_magnitude(ofdm[end - 1]) < peak / 20) {
        end--;
    }
    double time = 0;
    for (unsigned i = 0; i < rounds; i++) {
        const struct dsss_sender sender = {i % 3 == 0 ? ACK : FAST, .seed = i,
                                           .level_db = i % 2 == 0 ? 0 : 25};
        size_t at = (size_t)add_dsss(air, time + 200, &sender) + 200;
        for (size_t n = first; n < end; n++) {
            air[at++] += ofdm[n] * 3 / peak * (i % 4 < 2 ? 1 : 18);
        }
        time = (double)at;
    }
    return time;
}

static void packets_alternate_with_ofdm_at_the_shortest_gap(void **state)
{
    (void)state;
    assert_int_equal(hear(send_both_kinds(24), 18).counts[CABC_COUNT_FRAMES], 48);
}

static void events_do_not_depend_on_the_blocks(void **state)
{
    (void)state;
    const double time = send_both_kinds(8);
    const struct dsss_sender cut = {{CABC_DSSS_1_MBPS, false, 300}, .cut_us = 400};
    const size_t count = (size_t)add_dsss(air, add_dsss(air, time + 200, &cut) + 200,
                                          &(struct dsss_sender){FAST, .seed = 1});
    add_noise(air, count, 0.02, 1);
    const struct heard whole = listen_to("", air, count, count);
    assert_int_equal(whole.counts[CABC_COUNT_FRAMES], 17);
    for (size_t block = 0; block < 3000; block = 7 * block + 50) {
        const struct heard cut_up = listen_to("", air, count, block);
        assert_int_equal(cut_up.digest, whole.digest);
        assert_memory_equal(cut_up.counts, whole.counts, sizeof whole.counts);
    }
    clear(ROOM);
}

static void headers_that_claim_too_much_hide_nothing(void **state)
{
    (void)state;
    for (enum cabc_dsss_rate rate = 0; rate < CABC_DSSS_RATES; rate += 3) {
        double time = send_both_kinds(2);
        const size_t rest = (size_t)time;
        memmove(air + 20000, air, rest * sizeof *air);
        clear(20000);
        const struct dsss_sender liar = {{rate, false, 4000}, .cut_us = 200};
        for (time = 100; time < 15000;) {
            time = add_dsss(air, time, &liar) + 200;
        }
        const struct heard heard = hear(20000 + (double)rest, 25);
        assert_int_equal(heard.counts[CABC_COUNT_FRAMES], 4);
        assert_int_equal(heard.counts[CABC_COUNT_TRUNCATED], 4);
    }
}

/* Each claims to last until eight headers on. */
static void a_run_of_false_headers_gives_no_frame(void **state)
{
    (void)state;
    const struct dsss_sender liar = {{CABC_DSSS_1_MBPS, false, 176}, .cut_us = 200};
    double time = 100;
    for (size_t i = 0; i < 32; i++) {
        time = add_dsss(air, time, &liar);
    }
    const struct heard heard = hear(time, 25);
    assert_int_equal(heard.counts[CABC_COUNT_HEADERS], 32);
    assert_int_equal(heard.counts[CABC_COUNT_TRUNCATED], 32);

    /* Nor is a packet tried that lies inside a failed one, and holds just one further header. */
    const struct dsss_sender shorter = {{CABC_DSSS_1_MBPS, false, 36}, .cut_us = 200};
    time = 100;
    for (size_t i = 0; i < 12; i++) {
        time = add_dsss(air, time, &shorter);
    }
    assert_in_range(hear(time, 25).counts[CABC_COUNT_FRAMES_BAD], 1, 6);
}

static void a_packet_that_stops_early_is_truncated_and_not_a_bad_frame(void **state)
{
    (void)state;
    add_dsss(air, 100, &(struct dsss_sender){{CABC_DSSS_1_MBPS, false, 200}, .cut_us = 700});
    const struct heard heard = hear(50000, 10);
    assert_int_equal(heard.counts[CABC_COUNT_TRUNCATED], 1);
    assert_int_equal(heard.counts[CABC_COUNT_FRAMES_BAD], 0);
}

static void cck_is_given_up_under_a_long_collision_but_not_a_short_one(void **state)
{
    (void)state;
    for (size_t us = 50; us <= 200; us += 150) {
        const double end =
            add_dsss(air, 100, &(struct dsss_sender){.mode = {CABC_DSSS_11_MBPS, true, 1000}});
        add_noise(air + 5000, us * DSSS_SYMBOL_SAMPLES, 2, 1);
        const struct heard heard = hear(end, 20);
        assert_int_equal(heard.counts[CABC_COUNT_FRAMES_BAD], us == 50);
        assert_int_equal(heard.counts[CABC_COUNT_TRUNCATED], us == 200);
    }
}

/* Its phase steps by 0.08 rad in 4 us, five times as far as in the real captures. */
static void frames_bear_a_poor_oscillator(void **state)
{
    (void)state;
    const double end = send((struct dsss_sender){.mode = {CABC_DSSS_11_MBPS, false, 600}}, 12);
    float complex *steps = air + ROOM / 2;
    add_noise(steps, (size_t)end, 2 * 0.08 * 0.08 / 80, 1);
    float phase_rad = 0;
    for (size_t i = 0; i < (size_t)end; i++) {
        phase_rad += crealf(steps[i]);
        air[i] *= cabc_phasor(phase_rad);
    }
    const struct heard heard = hear(end, 16);
    assert_int_equal(heard.counts[CABC_COUNT_FRAMES], 12);
}

static void a_stronger_packet_is_received_over_a_weaker_one(void **state)
{
    (void)state;
    const double end =
        add_dsss(air, 100, &(struct dsss_sender){.mode = {CABC_DSSS_1_MBPS, false, 280}});
    add_dsss(air, 9007, &(struct dsss_sender){FAST, .seed = 3, .level_db = 22, .cfo_hz = 4e4});
    const struct heard heard = hear(end, 20);
    assert_int_equal(heard.counts[CABC_COUNT_FRAMES], 1);
    assert_int_equal(heard.counts[CABC_COUNT_FRAMES_BAD], 1);
    assert_near(heard.last_frame_sample, 9007, 1);
}

static void packets_may_touch_both_ends_of_the_input(void **state)
{
    (void)state;
    /* The first has lost most of its SYNC. */
    double time = add_dsss(air, -2000, &(struct dsss_sender){.mode = ACK});
    time = add_dsss(air, time, &(struct dsss_sender){FAST, .seed = 1});
    assert_int_equal(listen_to("", air, (size_t)time, 4096).counts[CABC_COUNT_FRAMES], 2);
    clear(ROOM);
}

static void pbcc_is_counted_and_skipped(void **state)
{
    (void)state;
    const struct heard heard = hear(send((struct dsss_sender){FAST, .service = 0x08}, 2), 20);
    assert_int_equal(heard.counts[CABC_COUNT_SKIPPED_DSSS], 2);
    assert_int_equal(heard.counts[CABC_COUNT_HEADERS], 0);
}

/* Four antennas gain 6 dB, so that 11 Mb/s decodes at 2 dB. Two more have loud noise, or nothing.
 */
static void antennas_add_up_and_bad_ones_do_no_harm(void **state)
{
    (void)state;
    enum {
        ANTENNAS = 6,
        COUNT = 80000
    };
    static float complex all[COUNT * ANTENNAS];
    for (size_t m = 0; m + 1 < ANTENNAS; m++) {
        const struct dsss_sender sender = {FAST, .echo_ns = 50 + 20.0 * (double)m,
                                           .echo = 0.5f * cabc_phasor((float)m)};
        if (m > 0) {
            send(sender, 10);
        }
        add_noise(air, COUNT, m > 0 ? cabc_from_db(-2) : 100, m + 1);
        for (size_t i = 0; i < COUNT; i++) {
            all[i * ANTENNAS + m] = 0.01f * air[i] * cabc_phasor(2.0f * (float)m);
        }
        clear(COUNT);
    }
    assert_int_equal(listen_to("channels=6", all, COUNT, 4096).counts[CABC_COUNT_FRAMES], 10);
}

static void noise_gives_no_header(void **state)
{
    (void)state;
    assert_int_equal(hear(ROOM - 100, 0).counts[CABC_COUNT_HEADERS], 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_rate_comes_within_2_db_of_theory),
        cmocka_unit_test(any_pulse_decodes_through_an_echo_and_the_largest_offsets),
        cmocka_unit_test(the_longest_packets_decode_while_the_clocks_drift),
        cmocka_unit_test(no_packet_is_missed_at_any_timing),
        cmocka_unit_test(gain_control_that_locks_late_costs_no_frame),
        cmocka_unit_test(packets_alternate_with_ofdm_at_the_shortest_gap),
        cmocka_unit_test(events_do_not_depend_on_the_blocks),
        cmocka_unit_test(headers_that_claim_too_much_hide_nothing),
        cmocka_unit_test(a_run_of_false_headers_gives_no_frame),
        cmocka_unit_test(a_packet_that_stops_early_is_truncated_and_not_a_bad_frame),
        cmocka_unit_test(cck_is_given_up_under_a_long_collision_but_not_a_short_one),
        cmocka_unit_test(frames_bear_a_poor_oscillator),
        cmocka_unit_test(a_stronger_packet_is_received_over_a_weaker_one),
        cmocka_unit_test(packets_may_touch_both_ends_of_the_input),
        cmocka_unit_test(pbcc_is_counted_and_skipped),
        cmocka_unit_test(antennas_add_up_and_bad_ones_do_no_harm),
        cmocka_unit_test(noise_gives_no_header),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
