/* Real packets under what radios add to them: level, DC, tones and carrier offset. */
#include "support/air.h"

#include "base/numeric.h"
#include "config/general.h"

#include <string.h>

/* 19 frames: 802.11n at 65 Mb/s, and block acknowledgements. */
static const char CAPTURE[] = "captures/wifi/usrp_cable_11n_65.cs16";
static const size_t FRAMES = 19;
static const double RECORDED_CFO_HZ = -35e3;

struct damage {
    double gain_db;
    double cfo_hz;
    double dc; /* these two are amplitudes, relative to the packets */
    double tone;
    double tone_hz;
};

static struct heard listen_with(struct damage damage)
{
    size_t count = 0;
    float complex *samples = read_capture(CAPTURE, &count);
    double power = 0;
    for (size_t i = 0; i < count; i++) {
        power += cabc_power(samples[i]) / (double)count;
    }
    for (size_t i = 0; i < count; i++) {
        const double complex turn = 2 * CABC_PI * I * (double)i / 20e6;
        const double complex added =
            damage.dc * (0.6 - 0.8 * I) + damage.tone * cexp(turn * damage.tone_hz);
        samples[i] =
            (float complex)(cabc_from_db(damage.gain_db / 2) *
                            (samples[i] * cexp(turn * damage.cfo_hz) + sqrt(power) * added));
    }
    const struct heard heard = listen_to("", samples, count, 0);
    free(samples);
    return heard;
}

static void any_level_decodes(void **state)
{
    (void)state;
    for (int gain_db = -100; gain_db <= 120; gain_db += 55) {
        assert_int_equal(listen_with((struct damage){.gain_db = gain_db}).counts[CABC_COUNT_FRAMES],
                         FRAMES);
    }
}

static void offsets_to_500_khz_decode_and_are_measured_even_under_dc(void **state)
{
    (void)state;
    for (int khz = -500; khz <= 500; khz += 125) {
        const struct heard heard =
            listen_with((struct damage){.cfo_hz = 1e3 * khz - RECORDED_CFO_HZ, .dc = 5});
        assert_int_equal(heard.counts[CABC_COUNT_FRAMES], FRAMES);
        assert_near(heard.last_frame.cfo_hz, 1e3 * khz, 3e3);
    }
}

static void tones_stronger_than_the_packets_cost_at_most_two_while_lock_is_gained(void **state)
{
    (void)state;
    static const double frequencies_hz[] = {-7.77e6, -1.25e6, 0.4e6, 2.1875e6, 9.5e6};
    for (size_t i = 0; i < CABC_COUNT_OF(frequencies_hz); i++) {
        const struct heard heard =
            listen_with((struct damage){.tone = 3, .tone_hz = frequencies_hz[i]});
        assert_in_range(heard.counts[CABC_COUNT_FRAMES], FRAMES - 2, FRAMES);
    }
}

static void dc_tones_and_steps_in_level_make_no_packets(void **state)
{
    (void)state;
    enum {
        COUNT = 400000
    };
    static float complex samples[COUNT];
    add_noise(samples, COUNT, 1e-4, 1);
    for (size_t i = 0; i < COUNT; i++) {
        const float tone = i / 30011 % 2 == 0 ? 0 : 0.3f;
        samples[i] *= i / 7001 % 3 == 0 ? 30 : 1;
        samples[i] +=
            (float)(i / 50021 % 3) * 0.4f + tone * cabc_phasor(CABC_PI_F / 8 * (float)(i % 16));
    }
    const struct heard heard = listen_to("", samples, COUNT, 0);
    assert_int_equal(heard.counts[CABC_COUNT_PREAMBLES], 0);
    assert_int_equal(heard.counts[CABC_COUNT_SKIPPED_DSSS], 0);
}

static void a_silent_or_noisy_antenna_does_no_harm(void **state)
{
    (void)state;
    size_t count = 0;
    float complex *one = read_capture(CAPTURE, &count);
    float complex *noise = calloc(count, sizeof *noise);
    float complex *three = calloc(3 * count, sizeof *three);
    require(noise != NULL && three != NULL);
    add_noise(noise, count, 2e-3, 1);
    for (size_t i = 0; i < count; i++) {
        three[3 * i + 1] = noise[i];
        three[3 * i + 2] = one[i];
    }
    assert_int_equal(listen_to("channels=3", three, count, 0).counts[CABC_COUNT_FRAMES], FRAMES);
    free(three);
    free(noise);
    free(one);
}

static void a_recording_cut_anywhere_loses_only_the_packets_at_the_cuts(void **state)
{
    (void)state;
    size_t count = 0;
    float complex *samples = read_capture(CAPTURE, &count);
    for (size_t cut = 0; cut < 1000; cut += 37) {
        const struct heard heard = listen_to("", samples + cut, count - 2 * cut, 0);
        assert_in_range(heard.counts[CABC_COUNT_FRAMES], FRAMES - 3, FRAMES);
        assert_int_equal(heard.counts[CABC_COUNT_FRAMES_BAD], 0);
    }
    free(samples);
}

static void note_unsound(const struct cabc_event *event, void *user)
{
    const struct cabc_frame *frame = event->frame;
    *(size_t *)user += frame != NULL && !isfinite(frame->snr_db + frame->cfo_hz + frame->clock_ppm);
}

static void a_huge_impulse_anywhere_in_a_packet_leaves_every_figure_finite(void **state)
{
    (void)state;
    size_t count = 0;
    size_t unsound = 0;
    float complex *samples = read_capture(CAPTURE, &count);
    for (size_t i = 0; i < count; i++) {
        samples[i] *= 1e-11f;
    }
    for (enum cabc_detector_kind kind = CABC_DETECTOR_AUTO; kind <= CABC_DETECTOR_ML; kind++) {
        struct cabc_config *config = configure(kind == CABC_DETECTOR_ML ? "detector=ml" : "");
        struct cabc_receiver *receiver = cabc_receiver_create(config, note_unsound, &unsound, NULL);
        for (size_t at = 0; at < 3000; at += 7) {
            const float complex kept = samples[at];
            samples[at] = 9e7f;
            cabc_receiver_push(receiver, (const float *)samples, 3000);
            cabc_receiver_flush(receiver);
            samples[at] = kept;
        }
        assert_true(cabc_receiver_count(receiver, CABC_COUNT_FRAMES_BAD) > 10);
        cabc_receiver_destroy(receiver);
        cabc_config_destroy(config);
    }
    assert_int_equal(unsound, 0);
    free(samples);
}

/* The run lasts longer than the receiver's history, and has an 802.11b packet near its start. */
static void a_long_run_of_false_headers_does_not_hold_up_the_802_11b_search(void **state)
{
    (void)state;
    enum {
        HEADER = 1200,
        PERIOD = 2400,
        HEADERS = 600,
        COUNT = HEADERS * PERIOD,
        DSSS_AT = 40 * PERIOD + HEADER,
        DSSS_ROOM = 3 * PERIOD,
    };
    float complex *samples = calloc(COUNT, sizeof *samples);
    require(samples != NULL);
    simulate("channel.tag=false wifi.phy_rate=6 wifi.length=1500", samples, HEADER);
    for (size_t i = 1; i < HEADERS; i++) {
        memcpy(samples + i * PERIOD, samples, HEADER * sizeof *samples);
    }
    simulate("channel.tag=false wifi.phy_rate=11 wifi.length=100 source.packets=1",
             samples + DSSS_AT, DSSS_ROOM);
    add_noise(samples, COUNT, 1e-5, 1);

    const struct heard heard = listen_to("", samples, COUNT, 0);
    assert_int_equal(heard.counts[CABC_COUNT_FRAMES], 1);
    assert_in_range(heard.counts[CABC_COUNT_TRUNCATED], HEADERS - 10, HEADERS);
    assert_int_equal(listen_to("", samples, COUNT, 4096).digest, heard.digest);
    free(samples);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_level_decodes),
        cmocka_unit_test(offsets_to_500_khz_decode_and_are_measured_even_under_dc),
        cmocka_unit_test(tones_stronger_than_the_packets_cost_at_most_two_while_lock_is_gained),
        cmocka_unit_test(dc_tones_and_steps_in_level_make_no_packets),
        cmocka_unit_test(a_silent_or_noisy_antenna_does_no_harm),
        cmocka_unit_test(a_recording_cut_anywhere_loses_only_the_packets_at_the_cuts),
        cmocka_unit_test(a_huge_impulse_anywhere_in_a_packet_leaves_every_figure_finite),
        cmocka_unit_test(a_long_run_of_false_headers_does_not_hold_up_the_802_11b_search),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
