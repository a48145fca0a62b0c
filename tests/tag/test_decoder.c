/* The link layer, fed by a tag that is built here from docs/air-protocol.md alone, bit by bit. */
#include "support/testing.h"

#include "base/numeric.h"
#include "tag/link/decoder.h"
#include "tag/link/header.h"

#include <string.h>
#include <zlib.h>

enum {
    MOST_CHIPS = 4000
};

struct paper_tag {
    unsigned spreading;
    unsigned repeats;
    unsigned version;
    const char *text;
    unsigned seq;
    unsigned count;
    unsigned blocks;
    unsigned first_place;
    uint8_t symbols[640];
};

/* The encoder as a textbook draws it: a shift register, run twice round so that it bites its tail.
 */
static void encode(const uint8_t *x, unsigned bytes, uint8_t *coded)
{
    unsigned shift = 0;
    memset(coded, 0, 2 * bytes);
    for (unsigned step = 0; step < 16 * bytes; step++) {
        const unsigned i = step % bytes;
        const unsigned bit = step / bytes % 8;
        shift = shift >> 1 | (x[i] >> bit & 1U) << 6;
        if (step >= 8 * bytes) {
            coded[2 * i] |= (uint8_t)(__builtin_parity(shift & 0133) << bit);
            coded[2 * i + 1] |= (uint8_t)(__builtin_parity(shift & 0171) << bit);
        }
    }
}

static void load(struct paper_tag *tag)
{
    const unsigned length = (unsigned)strlen(tag->text);
    unsigned bytes = 12;
    for (tag->first_place = 0; bytes - 8 < length; bytes += bytes == 12 ? 4 : 8) {
        tag->first_place += 4 * bytes;
    }
    uint8_t x[40] = {(uint8_t)(tag->version << 6 | length), 77, (uint8_t)(tag->seq >> 8),
                     (uint8_t)tag->seq};
    memcpy(x + 4, tag->text, length);
    const unsigned long crc = crc32(0, x, bytes - 4);
    for (unsigned i = 0; i < 4; i++) {
        x[bytes - 4 + i] = (uint8_t)(crc >> 8 * i);
    }
    uint8_t coded[80];
    encode(x, bytes, coded);
    for (unsigned i = 0; i < 16 * bytes; i++) {
        const unsigned t = i / 8;
        tag->symbols[i] = (coded[7 * t % (2 * bytes)] ^ (157 * t + 90)) >> (7 - i % 8) & 1;
    }
    tag->blocks = 4 * bytes;
    tag->count = 0;
}

static size_t put(const struct paper_tag *tag, unsigned bit, float *chips, size_t at)
{
    for (unsigned i = 0; i < tag->spreading; i++) {
        chips[at++] = (bit ^ i) % 2 == 0 ? 1 : -1;
    }
    return at;
}

static void burst(struct paper_tag *tag, size_t length, float *chips)
{
    static const unsigned rows[] = {0x003f, 0x005c, 0x009a, 0x0119, 0x0216,
                                    0x0415, 0x0813, 0x100e, 0x200d, 0x400b};
    unsigned counted = 0;
    size_t at = 0;
    for (unsigned block = tag->count % tag->blocks; at <= length; block = 0) {
        const unsigned value = 512 * (tag->seq % 2) + tag->first_place + block;
        unsigned word = 0xb4d2;
        for (unsigned bit = 0; bit < 10; bit++) {
            word ^= (value >> bit & 1) * rows[bit];
        }
        for (unsigned bit = 16; bit-- > 0;) {
            at = put(tag, word >> bit & 1, chips, at);
        }
        for (; block < tag->blocks && at <= length; block++) {
            for (unsigned i = 0; i < 4; i++) {
                at = put(tag, tag->symbols[4 * block + i], chips, at);
            }
            tag->count += at <= length && counted++ < tag->blocks;
        }
        if (tag->count == (1 + tag->repeats) * tag->blocks) {
            tag->seq = (tag->seq + 1) % 65536;
            load(tag);
            counted = 0;
        }
    }
}

struct link {
    struct paper_tag tag;
    size_t burst_chips;
    size_t bursts;
    double chip_snr_db;
    float sign;        /* 0 for no tag at all */
    double loss;       /* the chance that the receiver misses a burst */
    size_t lose_every; /* or that it misses every so many */
    bool (*misses)(size_t burst);
    bool clear_headers; /* no noise on the first header of each burst */

    unsigned sent;
    unsigned received;
    unsigned last_seq;
    struct cabc_sink sink;
};

static uint64_t seed;

static double uniform(void)
{
    seed = seed * 6364136223846793005 + 1442695040888963407;
    return ((double)(seed >> 11) + 0.5) / 0x1p53;
}

static void check_message(const struct cabc_event *event, void *user)
{
    struct link *link = user;
    assert_int_equal(event->tag->id, 77);
    assert_int_equal(event->tag->length, strlen(link->tag.text));
    assert_memory_equal(event->tag->data, link->tag.text, event->tag->length);
    link->received++;
    link->last_seq = event->tag->seq;
}

static struct link run(struct link link)
{
    static float chips[MOST_CHIPS];
    const unsigned first_seq = link.tag.seq;
    const double snr = cabc_from_db(link.chip_snr_db);
    seed = 1;
    link.sink = (struct cabc_sink){.handler = check_message, .user = &link};
    struct cabc_tag_decoder *decoder = cabc_tag_decoder_create(20e6, 80, &link.sink, NULL);
    load(&link.tag);
    for (size_t n = 1; n <= link.bursts; n++) {
        burst(&link.tag, link.burst_chips, chips);
        for (size_t i = 0; i < link.burst_chips; i++) {
            const double noise = sqrt(-log(uniform()) / snr) * cos(2 * CABC_PI * uniform());
            const bool is_clear = link.clear_headers && i < 16;
            chips[i] = is_clear ? 9 * chips[i] : (float)(4 * snr * (link.sign * chips[i] + noise));
        }
        if (uniform() >= link.loss && (link.lose_every == 0 || n % link.lose_every != 0) &&
            (link.misses == NULL || !link.misses(n - 1))) {
            cabc_tag_decoder_push(decoder,
                                  &(struct cabc_tag_burst){.sample = 80 * n * link.burst_chips,
                                                           .llr = chips,
                                                           .chips = link.burst_chips,
                                                           .spreading = link.tag.spreading});
        }
    }
    cabc_tag_decoder_destroy(decoder);
    link.sent = (link.tag.seq - first_seq) % 65536;
    return link;
}

static struct link plain_link(void)
{
    return (struct link){.tag = {.spreading = 1, .repeats = 1, .version = 1, .text = "hello"},
                         .burst_chips = 45,
                         .bursts = 400,
                         .chip_snr_db = 12,
                         .sign = 1};
}

/* The message in progress at the end may or may not be out yet. */
static void assert_each_arrives_once(struct link link)
{
    assert_true(link.sent >= 3);
    assert_in_range(link.received, link.sent, link.sent + 1);
}

static void every_length_arrives_once_over_short_and_long_packets(void **state)
{
    (void)state;
    static const char text[] = "thirty-two bytes, all of them so";
    for (size_t length = 0; length <= 32; length += length < 4 ? 4 : 1) {
        struct link link = plain_link();
        link.tag.text = text + 32 - length;
        assert_each_arrives_once(run(link));
        link.burst_chips = 1300;
        link.bursts = 8;
        link.tag.repeats = length % 3;
        link.bursts *= 1 + link.tag.repeats;
        assert_each_arrives_once(run(link));
    }
}

static void every_spreading_factor_works_at_the_same_symbol_snr(void **state)
{
    (void)state;
    for (unsigned spreading = 1; spreading <= 16; spreading *= 2) {
        struct link link = plain_link();
        link.tag.spreading = spreading;
        link.burst_chips = 43 * spreading + spreading / 2;
        link.chip_snr_db = 2 - cabc_to_db(spreading);
        assert_each_arrives_once(run(link));
    }
}

static void inverted_chips_decode_as_well(void **state)
{
    (void)state;
    struct link link = plain_link();
    link.sign = -1;
    link.chip_snr_db = 3;
    assert_each_arrives_once(run(link));
}

static void the_sequence_number_wraps(void **state)
{
    (void)state;
    struct link link = plain_link();
    link.tag.seq = 65530;
    assert_each_arrives_once(run(link));
}

static void the_code_alone_survives_one_lost_packet_in_five(void **state)
{
    (void)state;
    struct link link = plain_link();
    link.tag.repeats = 0;
    link.lose_every = 5;
    assert_each_arrives_once(run(link));
}

static void a_repeat_survives_the_loss_of_a_packet_that_held_a_whole_message(void **state)
{
    (void)state;
    struct link link = plain_link();
    link.burst_chips = 1300;
    link.bursts = 30;
    link.lose_every = 2;
    assert_each_arrives_once(run(link));
}

static void enough_repeats_survive_the_loss_of_most_packets(void **state)
{
    (void)state;
    struct link link = plain_link();
    link.tag.repeats = 19;
    link.bursts = 4000;
    link.loss = 0.8;
    assert_each_arrives_once(run(link));
}

/* One copy at -6 dB has Eb/N0 = -3 dB, under Shannon's limit. Eight together have 6 dB. */
static void repeats_are_combined_softly(void **state)
{
    (void)state;
    struct link link = plain_link();
    link.burst_chips = 80;
    link.bursts = 1000;
    link.chip_snr_db = -6;
    link.clear_headers = true;
    link.tag.repeats = 7;
    link = run(link);
    assert_between((double)link.received / link.sent, 0.9, 1.1);
}

/* A copy takes 10 bursts, and a message 80. Of the first message, a third of each copy is heard; of
 * the second nothing; and of the third, whose headers are the first's, one copy. */
static bool is_in_outage(size_t burst)
{
    return burst < 80 ? burst % 10 >= 3 : burst < 230;
}

static void an_old_message_does_not_block_a_new_one_after_an_outage(void **state)
{
    (void)state;
    struct link link = plain_link();
    link.tag.text = "thirty-two bytes, all of them so";
    link.tag.repeats = 7;
    link.burst_chips = 80;
    link.bursts = 240;
    link.misses = is_in_outage;
    assert_int_equal(run(link).last_seq, 2);
}

static void the_likeliest_header_is_that_of_a_search_over_all(void **state)
{
    (void)state;
    static struct cabc_tag_header_table table;
    const struct cabc_tag_hints none = {0};
    cabc_tag_header_table_init(&table);
    seed = 1;
    for (size_t trial = 0; trial < 200; trial++) {
        float llr[CABC_TAG_HEADER_SYMBOLS];
        for (size_t i = 0; i < CABC_TAG_HEADER_SYMBOLS; i++) {
            llr[i] = (float)(80 * (uniform() - 0.5));
        }
        unsigned best = 0;
        float most = 0;
        for (unsigned value = 0; value < CABC_TAG_HEADER_VALUES; value++) {
            float sum = 20;
            for (size_t i = 0; i < CABC_TAG_HEADER_SYMBOLS; i++) {
                sum += (table.word[value] << i & 0x8000) != 0 ? -llr[i] : llr[i];
            }
            best = fabsf(sum) > most ? value : best;
            most = fmaxf(most, fabsf(sum));
        }
        assert_int_equal(cabc_tag_read_header(&table, llr, 20, &none).value, best);
    }
}

static void a_later_version_is_not_misread(void **state)
{
    (void)state;
    struct link link = plain_link();
    link.tag.version = 2;
    assert_int_equal(run(link).received, 0);
}

static void noise_is_neither_a_message_nor_a_tag(void **state)
{
    (void)state;
    for (int snr_db = -10; snr_db <= 20; snr_db += 10) {
        struct link link = plain_link();
        link.sign = 0;
        link.chip_snr_db = snr_db;
        link.bursts = 5000;
        link = run(link);
        assert_int_equal(link.received, 0);
        assert_in_range(link.sink.counts[CABC_COUNT_TAG_BURSTS], 0, 2);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_length_arrives_once_over_short_and_long_packets),
        cmocka_unit_test(every_spreading_factor_works_at_the_same_symbol_snr),
        cmocka_unit_test(inverted_chips_decode_as_well),
        cmocka_unit_test(the_sequence_number_wraps),
        cmocka_unit_test(the_code_alone_survives_one_lost_packet_in_five),
        cmocka_unit_test(a_repeat_survives_the_loss_of_a_packet_that_held_a_whole_message),
        cmocka_unit_test(enough_repeats_survive_the_loss_of_most_packets),
        cmocka_unit_test(repeats_are_combined_softly),
        cmocka_unit_test(an_old_message_does_not_block_a_new_one_after_an_outage),
        cmocka_unit_test(the_likeliest_header_is_that_of_a_search_over_all),
        cmocka_unit_test(a_later_version_is_not_misread),
        cmocka_unit_test(noise_is_neither_a_message_nor_a_tag),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
