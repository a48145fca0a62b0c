/* How closely the replica follows other transmitters' packets. What it misses is noise to a tag. */
#include "support/air.h"
#include "support/dsss_air.h"

#include "wifi/dsss/acquire.h"
#include "wifi/dsss/barker.h"
#include "wifi/dsss/cck.h"
#include "wifi/dsss/observe.h"
#include "wifi/dsss/training.h"

#include <string.h>

enum {
    START = 1000,
    ROOM = 260000,
    CHIP = 80, /* of a tag */
};

static float complex air[ROOM];

static void send(struct dsss_sender sender)
{
    memset(air, 0, sizeof air);
    add_dsss(air, START + 0.4, &sender);
}

static struct {
    struct cabc_arena arena;
    struct cabc_history history;
    struct cabc_fft *fft;
    struct cabc_cck_equaliser *equaliser;
    struct cabc_dsss_packet packet;
    struct cabc_dsss_observer observer;
} rig;

static int set_up(void **state)
{
    (void)state;
    cabc_history_init(&rig.history, 1, ROOM, &rig.arena);
    rig.fft = cabc_fft_create(DSSS_BINS, NULL);
    rig.equaliser = cabc_cck_equaliser_create(1, NULL);
    rig.packet.antennas = 1;
    rig.packet.input = (struct cabc_dsss_input){&rig.history,
                                                0,
                                                CABC_SIMD_PICK(cabc_kernels, cabc_simd_best()),
                                                CABC_SIMD_PICK(cabc_dsss_kernels, cabc_simd_best()),
                                                rig.fft,
                                                NULL};
    cabc_dsss_observer_init(&rig.observer, &rig.packet, &rig.arena);
    return rig.arena.failed;
}

static int tear_down(void **state)
{
    (void)state;
    cabc_cck_equaliser_destroy(rig.equaliser);
    cabc_fft_destroy(rig.fft);
    cabc_arena_free(&rig.arena);
    return 0;
}

/* Demodulates the packet on the air, and starts the observer on it. */
static void receive(void)
{
    struct cabc_dsss_packet *packet = &rig.packet;
    struct cabc_dsss_candidate candidate;
    enum cabc_dsss_header_status status;
    cabc_history_restart(&rig.history, 0);
    cabc_history_append(&rig.history, (const float complex *[]){air}, ROOM);
    require(cabc_dsss_probe(&packet->input, START + 1000, &candidate));
    require(cabc_dsss_acquire(&packet->input, &candidate, &packet->sync, &status));
    cabc_dsss_train(packet, &rig.observer.shaper, &rig.observer.replica);
    const float complex gain = cabc_dsss_demodulate_barker(packet);
    if (cabc_dsss_is_cck(packet->sync.mode.rate)) {
        cabc_cck_demodulate(rig.equaliser, &rig.observer.shaper, packet, gain);
    }
    cabc_dsss_observer_start(&rig.observer, cabc_dsss_decided_symbols(packet));
}

/* What the replica leaves after the first 80 us, against the signal's power. The tag reader fits
 * each of its chips with a gain, and so does this. */
static double error_db(void)
{
    const struct cabc_dsss_replica *replica = &rig.observer.replica;
    const struct cabc_kernels *kernels = rig.packet.input.kernels;
    double error = 0;
    double energy = 0;
    receive();
    while (cabc_dsss_observer_next(&rig.observer)) {
        for (size_t at = replica->first == 0 ? 20 * CHIP : 0;
             at + CHIP <= replica->count * DSSS_SYMBOL_SAMPLES; at += CHIP) {
            const float complex *direct = replica->direct[0] + at;
            const float complex *received = replica->received[0] + at;
            const float complex gain =
                kernels->dot(received, direct, CHIP) / kernels->dot(direct, direct, CHIP);
            for (size_t i = 0; i < CHIP; i++) {
                error += cabc_power(received[i] - gain * direct[i]);
                energy += cabc_power(received[i]);
            }
        }
    }
    return cabc_to_db(error / energy);
}

/* The desk's noise is at -30 dB. The packets last 12 ms and 2.4 ms. */
static void it_holds_for_any_pulse_while_the_clocks_drift(void **state)
{
    (void)state;
    static const struct {
        enum chip_pulse pulse;
        double clock_ppm;
        double most_db;
    } cases[] = {{WIDE_PULSE, 14, -45}, {NARROW_PULSE, -90, -42}, {SQUARE_PULSE, 0, -50}};
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        for (enum cabc_dsss_rate rate = 0; rate < CABC_DSSS_RATES; rate += 2) {
            send((struct dsss_sender){{rate, false, 1500},
                                      cases[i].pulse,
                                      .cfo_hz = -35e3,
                                      .clock_ppm = cases[i].clock_ppm,
                                      .echo_ns = 120,
                                      .echo = 0.5f * I});
            assert_between(error_db(), -80, cases[i].most_db);
        }
    }
}

static const struct dsss_sender BEACON = {{CABC_DSSS_1_MBPS, false, 280}, .cfo_hz = -35e3};

/* The image and the leak are each at -30 dB, and DC moves by -34 dB. */
static void a_radios_dc_image_and_leak_are_taken_out(void **state)
{
    (void)state;
    send(BEACON);
    for (size_t i = 0; i < ROOM / 4; i++) {
        const float complex leak =
            0.03f * cabc_phasor((float)(-2 * CABC_PI * 35e3 / 20e6 * (double)i));
        air[i] += 0.03f * I * conjf(air[i]) + leak + (i < 12000 ? 0.3f : 0.32f);
    }
    assert_between(error_db(), -80, -42);
}

static void a_burst_of_gain_at_the_start_spoils_nothing_after_it(void **state)
{
    (void)state;
    send(BEACON);
    for (size_t i = START; i < START + 200; i++) {
        air[i] = 5 * cabc_complex(copysignf(1, crealf(air[i])), copysignf(1, cimagf(air[i])));
    }
    assert_between(error_db(), -80, -45);
}

/* The echo makes the band lopsided, so that a turn of the carrier resembles a delay. */
static void cck_that_is_not_aliased_needs_no_fit(void **state)
{
    (void)state;
    send((struct dsss_sender){{CABC_DSSS_11_MBPS, false, 1500},
                              NARROW_PULSE,
                              .clock_ppm = 30,
                              .echo_ns = 50,
                              .echo = 0.9f * I});
    for (size_t i = START + 4000; i < ROOM; i++) {
        air[i] *= cabc_phasor(3e-4f * (float)(i - START - 4000));
    }
    add_noise(air, 30000, 1e-3, 1);
    receive();
    while (cabc_dsss_observer_next(&rig.observer)) {
        assert_int_equal(rig.observer.replica.is_fitted, !rig.observer.replica.by_chips);
    }
}

/* The tag reader also reads some samples on either side of a stretch. */
static void the_source_is_the_transmitters_own_across_the_stretches(void **state)
{
    (void)state;
    const struct cabc_dsss_replica *replica = &rig.observer.replica;
    static const uint8_t bytes[600] = {1, 2, 3};
    for (enum cabc_dsss_rate rate = CABC_DSSS_2_MBPS; rate < CABC_DSSS_RATES; rate += 2) {
        memset(air, 0, sizeof air);
        cabc_dsss_modulate(&(struct cabc_dsss_mode){rate, false, sizeof bytes}, bytes, air + START);
        receive();
        size_t stretches = 0;
        for (; cabc_dsss_observer_next(&rig.observer); stretches++) {
            const float complex *sent = air + START + replica->first * DSSS_SYMBOL_SAMPLES;
            const float complex *source = rig.observer.source;
            const float complex turn =
                cabc_direction(rig.packet.input.kernels->dot(sent, source, CHIP));
            const bool is_last = replica->first + replica->count == rig.observer.symbols;
            const int end =
                (int)replica->count * DSSS_SYMBOL_SAMPLES + (is_last ? 0 : CABC_DELAY_REACH);
            for (int i = replica->first > 0 ? -CABC_DELAY_REACH : 0; i < end; i++) {
                assert_between(cabsf(turn * source[i] - sent[i]), 0, 0.05);
            }
        }
        assert_true(stretches > 1);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_holds_for_any_pulse_while_the_clocks_drift),
        cmocka_unit_test(a_radios_dc_image_and_leak_are_taken_out),
        cmocka_unit_test(a_burst_of_gain_at_the_start_spoils_nothing_after_it),
        cmocka_unit_test(cck_that_is_not_aliased_needs_no_fit),
        cmocka_unit_test(the_source_is_the_transmitters_own_across_the_stretches),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
