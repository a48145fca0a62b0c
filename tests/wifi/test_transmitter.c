/* The transmitter and the bit-level formats, against the standard's own examples. */
#include "support/testing.h"

#include "base/numeric.h"
#include "wifi/format/ampdu.h"
#include "wifi/format/signal_fields.h"
#include "wifi/transmit/transmitter.h"

#include <string.h>

/* 36 Mb/s */
static const struct cabc_wifi_transmission ANNEX_G = {.mode.mcs = 5, .frame_bytes = 100};

static void reproduces_annex_g_within_its_rounding(void **state)
{
    (void)state;
    size_t size = 0;
    uint8_t *psdu = read_whole_file(shared_path("captures/wifi/annex_g.psdu"), NULL);
    float complex *table = read_whole_file(shared_path("captures/wifi/annex_g.cf32"), &size);

    struct cabc_wifi_signal signal;
    assert_int_equal(cabc_wifi_plan(&ANNEX_G, 20e6, &signal, NULL), CABC_OK);
    float complex samples[881];
    assert_int_equal(signal.samples, CABC_COUNT_OF(samples));
    assert_int_equal(size, sizeof samples);
    struct cabc_wifi_transmitter *transmitter = cabc_wifi_transmitter_create(NULL);
    /* From the state 1011101 the scrambler begins 0110110. */
    cabc_wifi_transmit(transmitter, &ANNEX_G, 0x36, psdu, samples);

    /* The table's inverse transform divides by 64, and it has three decimals. */
    const float scale = sqrtf(52) / 64;
    for (size_t i = 0; i < CABC_COUNT_OF(samples); i++) {
        assert_near(scale * crealf(samples[i]), crealf(table[i]), 0.000501);
        assert_near(scale * cimagf(samples[i]), cimagf(table[i]), 0.000501);
    }
    cabc_wifi_transmitter_destroy(transmitter);
    free(table);
    free(psdu);
}

static uint64_t from_binary(const char *first_to_last)
{
    uint64_t bits = 0;
    for (size_t i = 0; first_to_last[i] != '\0'; i++) {
        bits |= (uint64_t)(first_to_last[i] == '1') << i;
    }
    return bits;
}

static void signal_field_is_that_of_annex_g(void **state)
{
    (void)state;
    struct cabc_ppdu_layout layout;
    assert_true(cabc_wifi_lay_out(&ANNEX_G, &layout));
    assert_int_equal(layout.headers.l_sig, from_binary("101100010011000000000000"));
}

static void ht_sig_crc_is_that_of_the_standards_example(void **state)
{
    (void)state;
    const uint64_t bits = from_binary("1111000100100110000000001110000000");
    assert_int_equal(cabc_ppdu_crc8(bits, 34), from_binary("10101000"));
}

static void an_ampdu_gives_up_only_the_frame_behind_a_damaged_delimiter(void **state)
{
    (void)state;
    const char frames[] = "first--second-third--";
    uint8_t ampdu[35];
    const struct cabc_wifi_transmission three = {
        .mode.format = PPDU_HT, .frames = 3, .frame_bytes = 7};
    struct cabc_ppdu_layout layout;
    assert_true(cabc_wifi_lay_out(&three, &layout));
    assert_int_equal(layout.psdu_bytes, sizeof ampdu);
    cabc_psdu_pack(&layout, (const uint8_t *)frames, 3, 7, ampdu);
    assert_true(cabc_psdu_is_whole(&layout, ampdu));
    ampdu[12] ^= 0x10;
    assert_false(cabc_psdu_is_whole(&layout, ampdu));

    size_t offset = 0;
    assert_int_equal(cabc_psdu_next_frame(&layout, ampdu, &offset), 7);
    assert_memory_equal(ampdu + offset, "first--", 7);
    offset += 7;
    assert_int_equal(cabc_psdu_next_frame(&layout, ampdu, &offset), 7);
    assert_memory_equal(ampdu + offset, "third--", 7);
    offset += 7;
    assert_int_equal(cabc_psdu_next_frame(&layout, ampdu, &offset), 0);
}

/* Every 802.11n receiver has seen this one: it pads A-MPDUs. */
static void the_empty_delimiter_has_its_well_known_crc(void **state)
{
    (void)state;
    assert_int_equal(cabc_ppdu_crc8(0, 16), 0x14);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reproduces_annex_g_within_its_rounding),
        cmocka_unit_test(signal_field_is_that_of_annex_g),
        cmocka_unit_test(ht_sig_crc_is_that_of_the_standards_example),
        cmocka_unit_test(an_ampdu_gives_up_only_the_frame_behind_a_damaged_delimiter),
        cmocka_unit_test(the_empty_delimiter_has_its_well_known_crc),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
