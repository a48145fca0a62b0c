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
};

static float complex air[ROOM];

static void send(struct dsss_sender sender)
{
    memset(air, 0, sizeof air);
    add_dsss(air, START + 0.4, &sender);
}

/* What the tag reader finds left after the first 80 us, against the signal's power. */
static double error_db(void)
{
    struct cabc_arena arena = {0};
    struct cabc_history history;
    struct cabc_observation observation;
    cabc_history_init(&history, 1, ROOM, &arena);
    cabc_observation_init(&observation, 1, 80, ROOM, &arena);
    struct cabc_dsss_packet *packet = cabc_arena_alloc(&arena, 1, sizeof *packet);
    struct cabc_dsss_observer *observer = cabc_arena_alloc(&arena, 1, sizeof *observer);
    struct cabc_fft *fft = cabc_fft_create(DSSS_BINS, NULL);
    struct cabc_cck *cck = cabc_cck_create(NULL);
    require(!arena.failed && fft != NULL && cck != NULL);
    cabc_history_append(&history, (const float complex *[]){air}, ROOM);
    packet->antennas = 1;
    packet->input =
        (struct cabc_dsss_input){&history, 0, CABC_SIMD_PICK(cabc_kernels, cabc_simd_best()),
                                 CABC_SIMD_PICK(cabc_dsss_kernels, cabc_simd_best()), fft};
    cabc_dsss_observer_init(observer, packet, &arena);
    require(!arena.failed);

    struct cabc_dsss_candidate candidate;
    enum cabc_dsss_header_status status;
    require(cabc_dsss_probe(&packet->input, START + 1000, &candidate));
    require(cabc_dsss_acquire(&packet->input, &candidate, &packet->sync, &status));
    cabc_dsss_train(packet, &observer->shaper, &observer->replica);
    const float complex gain = cabc_dsss_demodulate_barker(packet);
    if (packet->sync.mode.rate > CABC_DSSS_2_MBPS) {
        cabc_cck_demodulate(cck, packet, gain);
    }
    cabc_observation_begin(&observation, 1);
    cabc_dsss_observe(observer, cabc_dsss_decided_symbols(packet), &observation);

    double error = 0;
    const size_t first = 20;
    for (size_t i = first; i < observation.body.pieces; i++) {
        error += observation.body.piece[i].error / (double)(observation.body.pieces - first);
    }
    cabc_cck_destroy(cck);
    cabc_fft_destroy(fft);
    cabc_arena_free(&arena);
    return cabc_to_db(error);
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

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_holds_for_any_pulse_while_the_clocks_drift),
        cmocka_unit_test(a_radios_dc_image_and_leak_are_taken_out),
        cmocka_unit_test(a_burst_of_gain_at_the_start_spoils_nothing_after_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
