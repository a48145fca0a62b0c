/* The single-carrier transmitter against docs/carrier.md, and its receiver on a bare link. */
#include "base/fcs.h"
#include "base/numeric.h"
#include "support/air.h"
#include "waveform/waveform.h"

#include <string.h>

#define SETTINGS "waveform=carrier carrier.length=200"
#define FRAME_BYTES 200
#define NULL_SAMPLES 64
#define PACKET_SAMPLES (NULL_SAMPLES + 4 * (128 + 4 * (6 + FRAME_BYTES) + 8))
#define PACKETS 12
#define SAMPLES ((size_t)PACKETS * PACKET_SAMPLES)

/* Packets whose frames are zeros but for a count and the FCS. */
static int send_packets(void **state)
{
    struct cabc_config *config = configure(SETTINGS);
    void *transmitter = cabc_carrier_waveform.create_transmitter(config, NULL);
    float complex *air = calloc(SAMPLES, sizeof *air);
    require(transmitter != NULL && air != NULL);
    for (size_t packet = 0; packet < PACKETS; packet++) {
        uint8_t frame[FRAME_BYTES] = {[100] = (uint8_t)packet};
        cabc_fcs_write(frame, sizeof frame);
        cabc_carrier_waveform.transmit(transmitter, frame, air + packet * PACKET_SAMPLES);
    }
    cabc_carrier_waveform.destroy_transmitter(transmitter);
    cabc_config_destroy(config);
    *state = air;
    return 0;
}

static int free_packets(void **state)
{
    free(*state);
    return 0;
}

static void the_envelope_has_its_null_and_no_other(void **state)
{
    const float complex *air = *state;
    double energy = 0;
    for (size_t i = 0; i < SAMPLES; i++) {
        if (i % PACKET_SAMPLES < NULL_SAMPLES) {
            assert_true(air[i] == 0);
        } else {
            assert_true(cabc_to_db(cabc_power(air[i])) > -12.5);
        }
        energy += cabc_power(air[i]);
    }
    assert_near(energy / (PACKETS * (PACKET_SAMPLES - NULL_SAMPLES)), 1, 0.01);
}

/* The pulse is near enough to free of interference to be read between its two middle samples. */
static unsigned bits_on_air(const float complex *air, size_t symbol)
{
    const float complex *middle = air + NULL_SAMPLES + 4 * symbol + 1;
    const float complex point =
        (middle[0] + middle[1]) * cabc_phasor(-CABC_PI_F / 4 * (symbol % 8));
    return (crealf(point) > 0) + 2 * (cimagf(point) > 0);
}

static void the_symbols_are_those_of_the_documentation(void **state)
{
    const uint32_t pi_fraction = (uint32_t)ldexp(CABC_PI - 3, 32);
    for (size_t symbol = 0; symbol < 16; symbol++) {
        assert_int_equal(bits_on_air(*state, symbol), pi_fraction >> (30 - 2 * symbol) & 3);
    }
    unsigned w[15 + 400];
    for (size_t n = 0; n < CABC_COUNT_OF(w); n++) {
        w[n] = n < 15 ? 0x4a80 >> n & 1 : w[n - 15] ^ w[n - 14];
    }
    const uint64_t header = (uint64_t)0x42fa4fb9 << 16 | FRAME_BYTES; /* with its CRC-32 */
    for (size_t symbol = 0; symbol < 200; symbol++) {
        const unsigned sent = symbol < 24 ? header >> 2 * symbol & 3 : 0;
        assert_int_equal(bits_on_air(*state, 128 + symbol),
                         sent ^ (w[15 + 2 * symbol] + 2 * w[16 + 2 * symbol]));
    }
}

static void impair(float complex *air, double snr_db, double cfo_hz, float level)
{
    add_noise(air, SAMPLES, cabc_from_db(-snr_db), 1);
    for (size_t i = 0; i < SAMPLES; i++) {
        air[i] *= level * (float complex)cexp(2 * CABC_PI * I * cfo_hz / 2e6 * (double)i);
    }
}

static void a_frame_reports_where_and_how_it_arrived(void **state)
{
    impair(*state, 15, -140e3, 0.1f);
    const struct heard heard = listen_to(SETTINGS, *state, SAMPLES, 0);
    assert_int_equal(heard.counts[CABC_COUNT_FRAMES], PACKETS);
    assert_int_equal(heard.last_frame_sample, SAMPLES - PACKET_SAMPLES);
    assert_near(heard.last_frame.cfo_hz, -140e3, 10);
    assert_near(heard.last_frame.snr_db, 15, 0.5);
    assert_near(heard.last_frame.power_dbfs, -20, 0.5);
    assert_int_equal(heard.counts[CABC_COUNT_TAG_BURSTS], 0);
}

static void neither_level_nor_dc_offset_matters(void **state)
{
    float complex *air = *state;
    const float gains[] = {1e-6f, 1e13f};
    for (size_t i = 0; i < SAMPLES; i++) {
        air[i] += 2 - I;
    }
    for (size_t i = 0; i < CABC_COUNT_OF(gains); i++) {
        impair(air, i == 0 ? 20 : 200, 0, gains[i]);
        assert_int_equal(listen_to(SETTINGS, air, SAMPLES, 0).counts[CABC_COUNT_FRAMES], PACKETS);
    }
}

static void events_do_not_depend_on_the_block_size(void **state)
{
    impair(*state, 4, 10e3, 1);
    const struct heard whole = listen_to(SETTINGS, *state, SAMPLES, SAMPLES);
    assert_true(whole.counts[CABC_COUNT_FRAMES] > 0 && whole.counts[CABC_COUNT_FRAMES_BAD] > 0);
    assert_int_equal(whole.counts[CABC_COUNT_FRAMES] + whole.counts[CABC_COUNT_FRAMES_BAD],
                     PACKETS);
    assert_int_equal(listen_to(SETTINGS, *state, SAMPLES, 1).digest, whole.digest);
    assert_int_equal(listen_to(SETTINGS, *state, SAMPLES, 0).digest, whole.digest);
}

static void a_cut_costs_only_the_packet_that_it_hits(void **state)
{
    float complex *air = *state;
    const size_t lost = 1234;
    float complex *cut = air + 5 * PACKET_SAMPLES + 1000;
    memmove(cut, cut + lost, (size_t)(air + SAMPLES - cut - lost) * sizeof *air);
    const struct heard heard = listen_to(SETTINGS, air + 700, SAMPLES - lost - 700 - 900, 0);
    assert_int_equal(heard.counts[CABC_COUNT_FRAMES], PACKETS - 3);
    assert_int_equal(heard.counts[CABC_COUNT_FRAMES_BAD], 1);
    assert_int_equal(heard.counts[CABC_COUNT_TRUNCATED], 1);
}

static void a_leap_in_level_within_a_packet_leaves_its_report_finite(void **state)
{
    float complex *air = *state;
    for (size_t i = 0; i < SAMPLES; i++) {
        air[i] *= i < 3000 ? 1e-15f : 1e7f;
    }
    const struct heard heard = listen_to(SETTINGS, air, PACKET_SAMPLES, 0);
    assert_int_equal(heard.counts[CABC_COUNT_FRAMES], 0);
    assert_true(
        isfinite(heard.last_frame.snr_db + heard.last_frame.cfo_hz + heard.last_frame.clock_ppm));
    assert_true(listen_to(SETTINGS, air, SAMPLES, 0).counts[CABC_COUNT_FRAMES] >= PACKETS - 2);
}

static void silence_noise_and_a_tone_hold_no_preamble(void **state)
{
    float complex *air = *state;
    for (size_t i = 0; i < SAMPLES; i++) {
        air[i] = i < SAMPLES / 2 ? 0 : cabc_phasor(0.2f * (float)(i % 3142));
    }
    add_noise(air + SAMPLES / 8, SAMPLES * 3 / 4, 0.1, 1);
    assert_int_equal(listen_to(SETTINGS, air, SAMPLES, 0).counts[CABC_COUNT_PREAMBLES], 0);
}

static void a_packet_too_short_for_the_tag_is_refused_with_a_length_that_works(void **state)
{
    (void)state;
    struct cabc_waveform_timing timing;
    struct cabc_error error;
    struct cabc_config *config = configure("tag.spreading=16");
    assert_int_equal(cabc_carrier_waveform.describe(config, &timing, &error), CABC_OK);
    assert_true(timing.chip_samples / timing.rate_hz >= 4e-6);

    config->carrier.k = 64;
    assert_int_equal(cabc_carrier_waveform.describe(config, &timing, &error), CABC_INVALID);
    const char *advice = strstr(error.message, "carrier.length to ");
    require(advice != NULL);
    config->carrier.length = strtol(advice + strlen("carrier.length to "), NULL, 10);
    assert_int_equal(cabc_carrier_waveform.describe(config, &timing, &error), CABC_OK);
    assert_true(timing.packet_samples - timing.quiet_samples > (3 + 20 * 16) * timing.chip_samples);
    cabc_config_destroy(config);
}

static void frames_and_tag_come_through_an_echo_of_6_db_a_symbol_early_or_late(void **state)
{
    (void)state;
    enum {
        ROOM = 60000,
        SYMBOL = 4
    };
    static float complex direct[ROOM + 2 * SYMBOL];
    static float complex air[ROOM];
    simulate("waveform=carrier source.packets=3 channel.tag_level_db=-22 channel.snr_db=200 "
             "channel.cfo_hz=7k",
             direct + SYMBOL, ROOM);
    const uint64_t expected =
        listen_to("waveform=carrier", direct, ROOM, 0).counts[CABC_COUNT_TAG_MESSAGES];
    assert_true(expected >= 2);
    for (int trial = 0; trial < 6; trial++) {
        const float complex *echo = trial % 2 == 0 ? direct : direct + 2 * SYMBOL;
        for (size_t i = 0; i < ROOM; i++) {
            air[i] = direct[i + SYMBOL] + 0.5f * cabc_phasor((float)trial) * echo[i];
        }
        add_noise(air, ROOM, cabc_from_db(-30) /* 15 dB under the signal */, (uint64_t)trial);
        const struct heard heard = listen_to("waveform=carrier", air, ROOM, 0);
        assert_int_equal(heard.counts[CABC_COUNT_FRAMES], 3);
        assert_int_equal(heard.counts[CABC_COUNT_TAG_MESSAGES], expected);
    }
}

#define with_packets(test) cmocka_unit_test_setup_teardown(test, send_packets, free_packets)

int main(void)
{
    const struct CMUnitTest tests[] = {
        with_packets(the_envelope_has_its_null_and_no_other),
        with_packets(the_symbols_are_those_of_the_documentation),
        with_packets(a_frame_reports_where_and_how_it_arrived),
        with_packets(neither_level_nor_dc_offset_matters),
        with_packets(events_do_not_depend_on_the_block_size),
        with_packets(a_cut_costs_only_the_packet_that_it_hits),
        with_packets(a_leap_in_level_within_a_packet_leaves_its_report_finite),
        with_packets(silence_noise_and_a_tone_hold_no_preamble),
        cmocka_unit_test(frames_and_tag_come_through_an_echo_of_6_db_a_symbol_early_or_late),
        cmocka_unit_test(a_packet_too_short_for_the_tag_is_refused_with_a_length_that_works),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
