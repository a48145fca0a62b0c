/* The transmitter and the bit-level formats, against the standard's own examples. */
#include "support/testing.h"

#include "base/numeric.h"
#include "wifi/format/ampdu.h"
#include "wifi/format/header.h"
#include "wifi/transmit/transmitter.h"

#include <string.h>

static void reproduces_annex_g_within_its_rounding(void **state)
{
    (void)state;
    size_t size = 0;
    uint8_t *psdu = read_whole_file(shared_path("captures/wifi/annex_g.psdu"), NULL);
    float complex *table = read_whole_file(shared_path("captures/wifi/annex_g.cf32"), &size);

    /* 36 Mb/s. From the state 1011101 the scrambler begins 0110110. */
    const struct cabc_wifi_mode mode = {.rate = 5, .bytes = 100};
    float complex samples[881];
    assert_int_equal(cabc_wifi_samples(&mode) + 1, CABC_COUNT_OF(samples));
    assert_int_equal(size, sizeof samples);
    struct cabc_wifi_transmitter *transmitter = cabc_wifi_transmitter_create(NULL);
    cabc_wifi_transmit(transmitter, &mode, 0x36, psdu, samples);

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
    const struct cabc_wifi_mode mode = {.rate = 5, .bytes = 100};
    assert_int_equal(cabc_wifi_signal(&mode), from_binary("101100010011000000000000"));
}

static void ht_sig_crc_is_that_of_the_standards_example(void **state)
{
    (void)state;
    const uint64_t bits = from_binary("1111000100100110000000001110000000");
    assert_int_equal(cabc_wifi_crc8(bits, 34), from_binary("10101000"));
}

static void an_ampdu_gives_up_only_the_frame_behind_a_damaged_delimiter(void **state)
{
    (void)state;
    const char frames[] = "first--second-third--";
    uint8_t ampdu[35];
    assert_int_equal(cabc_ampdu_bytes(3, 7), sizeof ampdu);
    cabc_ampdu_pack((const uint8_t *)frames, 3, 7, ampdu);
    ampdu[12] ^= 0x10;

    size_t offset = 0;
    assert_int_equal(cabc_ampdu_next(ampdu, sizeof ampdu, &offset), 7);
    assert_memory_equal(ampdu + offset, "first--", 7);
    offset += 7;
    assert_int_equal(cabc_ampdu_next(ampdu, sizeof ampdu, &offset), 7);
    assert_memory_equal(ampdu + offset, "third--", 7);
    offset += 7;
    assert_int_equal(cabc_ampdu_next(ampdu, sizeof ampdu, &offset), 0);
}

/* Every 802.11n receiver has seen this one: it pads A-MPDUs. */
static void the_empty_delimiter_has_its_well_known_crc(void **state)
{
    (void)state;
    assert_int_equal(cabc_wifi_crc8(0, 16), 0x14);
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
