/* Packets that cabc does not decode are counted by name, and cost no packet that it does. */
#include "support/air.h"

#include "base/fcs.h"
#include "base/numeric.h"
#include "wifi/format/signal_fields.h"
#include "wifi/transmit/transmitter.h"

#include <string.h>

enum {
    AIR_SAMPLES = 24000,
    FIRST = 500,
    SECOND = 20000,
    BYTES = 300,
    SYMBOL = PPDU_LEGACY_SYMBOL_SAMPLES,
};

static float complex air[AIR_SAMPLES];
static struct cabc_wifi_transmitter *transmitter;

static const struct cabc_wifi_transmission LEGACY = {.frame_bytes = BYTES};
static const struct cabc_wifi_transmission HT = {{PPDU_HT, .mcs = 2}, .frame_bytes = BYTES};

static void send(const struct cabc_wifi_transmission *transmission, size_t at)
{
    uint8_t frame[BYTES] = {0x08};
    cabc_fcs_write(frame, BYTES);
    cabc_wifi_transmit(transmitter, transmission, 93, frame, air + at);
}

static struct cabc_ppdu_headers headers_of(const struct cabc_wifi_transmission *transmission)
{
    struct cabc_ppdu_layout layout;
    assert_true(cabc_wifi_lay_out(transmission, &layout));
    return layout.headers;
}

/* Sends any headers, over data symbols that all carry zeros. */
static void forge(const struct cabc_wifi_transmission *transmission, uint64_t l_sig, uint64_t sig_a)
{
    static const uint8_t zeros[BYTES];
    struct cabc_ppdu_layout layout;
    assert_true(cabc_wifi_lay_out(transmission, &layout));
    layout.headers = (struct cabc_ppdu_headers){l_sig, sig_a, 0};
    memset(air, 0, sizeof air);
    cabc_wifi_modulate(transmitter, &layout, 1, 0, 17, zeros, air + FIRST);
}

static void copy_symbol(const float complex *packet, size_t from, size_t to)
{
    memcpy(air + FIRST + to * SYMBOL, packet + from * SYMBOL, SYMBOL * sizeof *air);
}

static void assert_counted_as(enum cabc_counter counter)
{
    send(&HT, SECOND);
    add_noise(air, AIR_SAMPLES, 0.03, counter);
    const struct heard heard = listen_to("", air, AIR_SAMPLES, 0);
    assert_int_equal(heard.counts[counter], 1);
    assert_int_equal(heard.counts[CABC_COUNT_FRAMES], 1);
    assert_int_equal(heard.counts[CABC_COUNT_FRAMES_BAD], 0);
    assert_int_equal(heard.last_frame_sample, SECOND);
}

static void ht_features_are_named(void **state)
{
    (void)state;
    static const struct {
        unsigned bit; /* of HT-SIG, as the standard numbers them */
        enum cabc_counter counter;
    } features[] = {
        {3, CABC_COUNT_SKIPPED_MULTI_STREAM},
        {7, CABC_COUNT_SKIPPED_40_MHZ},
        {32, CABC_COUNT_SKIPPED_SOUNDING},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(features); i++) {
        const uint64_t fields = (headers_of(&HT).sig_a & 0x3ffffffff) | 1ULL << features[i].bit;
        forge(&HT, headers_of(&HT).l_sig, fields | (uint64_t)cabc_ppdu_crc8(fields, 34) << 34);
        assert_counted_as(features[i].counter);
    }
}

static void a_wrong_parity_or_crc_is_a_bad_header(void **state)
{
    (void)state;
    forge(&LEGACY, headers_of(&LEGACY).l_sig ^ 1U << 17, 0);
    assert_counted_as(CABC_COUNT_HEADERS_BAD);
    forge(&HT, headers_of(&HT).l_sig, headers_of(&HT).sig_a ^ 1);
    assert_counted_as(CABC_COUNT_HEADERS_BAD);
}

/* Symbols 5 and 6 of each generation are borrowed from packets that have their like. The pilots of
 * symbols 4 to 6 are all the same. */
static void later_generations_and_greenfield_are_named(void **state)
{
    (void)state;
    static float complex ht[7 * SYMBOL];
    forge(&HT, headers_of(&HT).l_sig, headers_of(&HT).sig_a);
    memcpy(ht, air + FIRST, sizeof ht);

    memset(air, 0, sizeof air);
    send(&(struct cabc_wifi_transmission){{PPDU_VHT, .width = PPDU_40_MHZ}, .frame_bytes = BYTES},
         FIRST);
    assert_counted_as(CABC_COUNT_SKIPPED_VHT);

    forge(&LEGACY, headers_of(&LEGACY).l_sig, 0);
    copy_symbol(air + FIRST, 4, 5);
    assert_counted_as(CABC_COUNT_SKIPPED_HE);

    forge(&LEGACY, headers_of(&LEGACY).l_sig, 0);
    copy_symbol(ht, 5, 4);
    copy_symbol(ht, 6, 5);
    assert_counted_as(CABC_COUNT_SKIPPED_GREENFIELD);
}

static void a_header_that_claims_too_much_hides_nothing(void **state)
{
    (void)state;
    const struct cabc_wifi_transmission claimed = {.frame_bytes = 4000};
    forge(&LEGACY, headers_of(&claimed).l_sig, 0);
    assert_counted_as(CABC_COUNT_TRUNCATED);
}

static void a_stronger_packet_is_received_in_the_middle_of_a_skipped_one(void **state)
{
    (void)state;
    static float complex stronger[AIR_SAMPLES];
    const struct cabc_wifi_transmission wide = {{PPDU_HT, .width = PPDU_40_MHZ},
                                                .frame_bytes = 1500};
    memset(air, 0, sizeof air);
    send(&HT, SECOND / 2);
    memcpy(stronger, air, sizeof air);
    cabc_wifi_transmit(transmitter, &wide, 93, NULL, air + FIRST);
    for (size_t i = 0; i < AIR_SAMPLES; i++) {
        air[i] = 0.03f * air[i] + 0.2f * stronger[i];
    }
    add_noise(air, AIR_SAMPLES, 1e-6, 1);
    const struct heard heard = listen_to("", air, AIR_SAMPLES, 0);
    assert_int_equal(heard.counts[CABC_COUNT_SKIPPED_40_MHZ], 1);
    assert_int_equal(heard.counts[CABC_COUNT_FRAMES], 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ht_features_are_named),
        cmocka_unit_test(a_wrong_parity_or_crc_is_a_bad_header),
        cmocka_unit_test(later_generations_and_greenfield_are_named),
        cmocka_unit_test(a_header_that_claims_too_much_hides_nothing),
        cmocka_unit_test(a_stronger_packet_is_received_in_the_middle_of_a_skipped_one),
    };
    transmitter = cabc_wifi_transmitter_create(NULL);
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    cabc_wifi_transmitter_destroy(transmitter);
    return failed;
}
