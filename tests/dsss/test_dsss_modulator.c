/* The 802.11b transmitter against another generator's samples and the standard's examples. */
#include "support/air.h"

#include "base/numeric.h"
#include "wifi/dsss/format/coding.h"
#include "wifi/dsss/format/modulator.h"

#include <jansson.h>
#include <stdio.h>
#include <string.h>

/* The share of the recording's power that the samples explain, at the best of a few delays. Short
 * stretches are added up without their phases, so that the carrier offset does not matter. */
static double likeness(const float complex *ours, const float complex *recorded, size_t count)
{
    enum {
        STRETCH = 60
    };
    double best = 0;
    for (ptrdiff_t delay = -8; delay <= 8; delay++) {
        double explained = 0;
        double total = 0;
        for (size_t first = 0; first + STRETCH <= count; first += STRETCH) {
            float complex product = 0;
            for (size_t i = first; i < first + STRETCH; i++) {
                product += (recorded + delay)[i] * conjf(ours[i]);
                total += cabc_power((recorded + delay)[i]);
            }
            explained += cabc_power(product) / STRETCH;
        }
        best = CABC_MAX(best, explained / total);
    }
    return best;
}

static void every_mode_matches_an_independent_generator(void **state)
{
    (void)state;
    json_t *expected = json_load_file(shared_path("captures/modern/expected.json"), 0, NULL);
    const json_t *frames = json_object_get(expected, "b_desk_all_rates_20M.cs16");
    size_t count;
    float complex *recorded = read_capture("captures/modern/b_desk_all_rates_20M.cs16", &count);
    static float complex ours[16000];
    assert_int_equal(json_array_size(frames), 7);
    for (size_t i = 0; i < json_array_size(frames); i++) {
        const json_t *frame = json_array_get(frames, i);
        const char *hex = json_string_value(json_object_get(frame, "data"));
        const struct cabc_dsss_mode mode = {(i + 1) / 2, i > 0 && i % 2 == 0, strlen(hex) / 2};
        uint8_t bytes[200];
        for (size_t k = 0; k < mode.bytes; k++) {
            bytes[k] = (uint8_t)strtoul((char[]){hex[2 * k], hex[2 * k + 1], 0}, NULL, 16);
        }
        cabc_dsss_modulate(&mode, bytes, ours);
        const size_t start = (size_t)json_integer_value(json_object_get(frame, "sample"));
        const size_t psdu = mode.short_preamble ? 1920 : 3840;
        assert_between(likeness(ours, recorded + start, 1100), 0.6, 1.05);
        assert_between(
            likeness(ours + psdu, recorded + start + psdu, cabc_dsss_samples(&mode) - psdu), 0.6,
            1.05);
    }
    free(recorded);
    json_decref(expected);
}

static void samples_have_unit_power(void **state)
{
    (void)state;
    static float complex samples[8000];
    const uint8_t bytes[400] = {0};
    const struct cabc_dsss_mode mode = {CABC_DSSS_11_MBPS, true, sizeof bytes};
    assert_int_equal(cabc_dsss_samples(&mode), 1920 + 5819);
    cabc_dsss_modulate(&mode, bytes, samples);
    double energy = 0;
    for (size_t i = 0; i < cabc_dsss_samples(&mode); i++) {
        energy += cabc_power(samples[i]);
    }
    assert_near(energy / (double)cabc_dsss_samples(&mode), 1, 0.02);
}

/* The standard's table of LENGTH at 11 Mb/s. */
static void the_length_extension_bit_follows_the_standard(void **state)
{
    (void)state;
    static const unsigned rows[][3] = {
        {1023, 744, 0}, {1024, 745, 0}, {1025, 746, 0}, {1026, 747, 1}};
    for (size_t i = 0; i < CABC_COUNT_OF(rows); i++) {
        uint8_t header[DSSS_HEADER_BYTES];
        cabc_dsss_header_write(&(struct cabc_dsss_mode){CABC_DSSS_11_MBPS, false, rows[i][0]},
                               header);
        assert_int_equal(header[2] | header[3] << 8, rows[i][1]);
        assert_int_equal(header[1] >> 7, rows[i][2]);
        struct cabc_dsss_mode read = {0};
        assert_int_equal(cabc_dsss_header_read(header, &read), CABC_DSSS_HEADER_GOOD);
        assert_int_equal(read.bytes, rows[i][0]);
    }
}

/* The standard's example: 192 us at 1 Mb/s has the CRC 0101 1011 0101 0111, first bit leftmost. */
static void the_header_crc_follows_the_standard(void **state)
{
    (void)state;
    uint8_t header[DSSS_HEADER_BYTES] = {0x0A, 0, 192, 0, 0xDA, 0xEA};
    struct cabc_dsss_mode mode = {0};
    assert_int_equal(cabc_dsss_header_read(header, &mode), CABC_DSSS_HEADER_GOOD);
    assert_int_equal(mode.bytes, 24);
    header[2] ^= 8;
    assert_int_equal(cabc_dsss_header_read(header, &mode), CABC_DSSS_HEADER_BAD);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_mode_matches_an_independent_generator),
        cmocka_unit_test(samples_have_unit_power),
        cmocka_unit_test(the_length_extension_bit_follows_the_standard),
        cmocka_unit_test(the_header_crc_follows_the_standard),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
