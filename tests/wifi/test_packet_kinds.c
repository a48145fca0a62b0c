/* Packets that cabc does not decode are counted by name, and cost no packet that it does. */
#include "support/air.h"

#include "base/fcs.h"
#include "base/numeric.h"
#include "wifi/format/header.h"
#include "wifi/transmit/transmitter.h"

#include <string.h>

enum {
    AIR_SAMPLES = 24000,
    FIRST = 500,
    SECOND = 20000,
    BYTES = 300
};

static float complex air[AIR_SAMPLES];
static struct cabc_wifi_contents contents;
static struct cabc_wifi_transmitter *transmitter;

static const struct cabc_wifi_mode LEGACY = {.rate = 0, .bytes = BYTES};
static const struct cabc_wifi_mode HT = {.rate = WIFI_FIRST_HT_RATE + 2, .bytes = BYTES};

static void send(const struct cabc_wifi_mode *mode, size_t at)
{
    uint8_t frame[BYTES] = {0x08};
    cabc_fcs_write(frame, BYTES);
    cabc_wifi_transmit(transmitter, mode, 93, frame, air + at);
}

/* Sends any headers, over data symbols that all carry zeros. */
static void forge(const struct cabc_wifi_mode *mode, uint64_t signal, uint64_t ht_sig)
{
    static const uint8_t zeros[BYTES];
    static struct cabc_wifi_coding coding;
    cabc_wifi_coding_init(&coding);
    contents = (struct cabc_wifi_contents){.mode = *mode, .signal = signal, .ht_sig = ht_sig};
    cabc_wifi_scramble(&coding, mode, 17, zeros, &contents.bits);
    memset(air, 0, sizeof air);
    cabc_wifi_modulate(transmitter, &contents, air + FIRST);
}

static void copy_symbol(const float complex *packet, size_t from, size_t to)
{
    memcpy(air + FIRST + to * WIFI_SYMBOL, packet + from * WIFI_SYMBOL, WIFI_SYMBOL * sizeof *air);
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
        {3, CABC_COUNT_SKIPPED_MULTI_STREAM}, {7, CABC_COUNT_SKIPPED_40_MHZ},
        {28, CABC_COUNT_SKIPPED_STBC},        {30, CABC_COUNT_SKIPPED_LDPC},
        {32, CABC_COUNT_SKIPPED_SOUNDING},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(features); i++) {
        const uint64_t fields = (cabc_wifi_ht_sig(&HT) & 0x3ffffffff) | 1ULL << features[i].bit;
        forge(&HT, cabc_wifi_signal(&HT), fields | (uint64_t)cabc_wifi_crc8(fields, 34) << 34);
        assert_counted_as(features[i].counter);
    }
}

static void a_wrong_parity_or_crc_is_a_bad_header(void **state)
{
    (void)state;
    forge(&LEGACY, cabc_wifi_signal(&LEGACY) ^ 1U << 17, 0);
    assert_counted_as(CABC_COUNT_HEADERS_BAD);
    forge(&HT, cabc_wifi_signal(&HT), cabc_wifi_ht_sig(&HT) ^ 1);
    assert_counted_as(CABC_COUNT_HEADERS_BAD);
}

/* Symbols 5 and 6 of each generation are borrowed from packets that have their like. The pilots of
 * symbols 4 to 6 are all the same. */
static void later_generations_and_greenfield_are_named(void **state)
{
    (void)state;
    static float complex ht[WIFI_HT_STF_SYMBOL * WIFI_SYMBOL];
    forge(&HT, cabc_wifi_signal(&HT), cabc_wifi_ht_sig(&HT));
    memcpy(ht, air + FIRST, sizeof ht);

    forge(&LEGACY, cabc_wifi_signal(&LEGACY), 0);
    copy_symbol(ht, 6, 6);
    assert_counted_as(CABC_COUNT_SKIPPED_VHT);

    forge(&LEGACY, cabc_wifi_signal(&LEGACY), 0);
    copy_symbol(air + FIRST, 4, 5);
    assert_counted_as(CABC_COUNT_SKIPPED_HE);

    forge(&LEGACY, cabc_wifi_signal(&LEGACY), 0);
    copy_symbol(ht, 5, 4);
    copy_symbol(ht, 6, 5);
    assert_counted_as(CABC_COUNT_SKIPPED_GREENFIELD);
}

static void a_header_that_claims_too_much_hides_nothing(void **state)
{
    (void)state;
    const struct cabc_wifi_mode claimed = {.rate = 0, .bytes = 4000};
    forge(&LEGACY, cabc_wifi_signal(&claimed), 0);
    assert_counted_as(CABC_COUNT_TRUNCATED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ht_features_are_named),
        cmocka_unit_test(a_wrong_parity_or_crc_is_a_bad_header),
        cmocka_unit_test(later_generations_and_greenfield_are_named),
        cmocka_unit_test(a_header_that_claims_too_much_hides_nothing),
    };
    transmitter = cabc_wifi_transmitter_create(NULL);
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    cabc_wifi_transmitter_destroy(transmitter);
    return failed;
}
