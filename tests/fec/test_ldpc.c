/* The twelve LDPC codes: their decoder, its gain, and how a packet is shared among codewords. */
#include "support/testing.h"

#include "base/numeric.h"
#include "dsp/random.h"
#include "fec/ldpc.h"

#include <string.h>

enum {
    MOST_BITS = 16 * 1944,
    ROOM = MOST_BITS / 8 + CABC_CODE_SLACK,
};

static struct cabc_random draws;

struct block {
    struct cabc_code code;
    uint8_t data[ROOM];
    uint8_t coded[ROOM];
    int8_t soft[MOST_BITS + CABC_CODE_SLACK];
};

static unsigned bit_at(const uint8_t *bits, size_t i)
{
    return bits[i / 8] >> i % 8 & 1;
}

static size_t differences(const uint8_t *a, const uint8_t *b, size_t bits)
{
    size_t count = 0;
    for (size_t i = 0; i < bits; i++) {
        count += bit_at(a, i) != bit_at(b, i);
    }
    return count;
}

/* One whole codeword of the nth code. */
static struct cabc_code nth_code(size_t n)
{
    const size_t bits = 648 * (n / CABC_CODE_RATES + 1);
    const enum cabc_code_rate rate = n % CABC_CODE_RATES;
    return (struct cabc_code){CABC_CODE_LDPC, rate, cabc_code_data_in(rate, bits), bits, 1, bits};
}

/* Sends random data as BPSK, at so much energy per coded bit over the noise's density. */
static void send(struct cabc_coder *coder, struct block *block, double es_n0_db)
{
    static float complex noise[MOST_BITS];
    const float snr = (float)cabc_from_db(es_n0_db);
    cabc_random_bytes(&draws, block->code.data_bits / 8 + 1, block->data);
    cabc_code_encode(coder, &block->code, block->data, block->coded);
    cabc_random_gaussian(&draws, 1 / snr, block->code.coded_bits, noise);
    for (size_t i = 0; i < block->code.coded_bits; i++) {
        const float llr = 4 * snr * (2.0f * (float)bit_at(block->coded, i) - 1 + crealf(noise[i]));
        block->soft[i] = (int8_t)lrintf(CABC_CLAMP(2 * llr, -CABC_SOFT_MAX, CABC_SOFT_MAX));
    }
}

static bool decodes(struct cabc_coder *coder, const struct block *block)
{
    uint8_t data[ROOM];
    cabc_code_decode(coder, &block->code, block->soft, false, data);
    return differences(data, block->data, block->code.data_bits) == 0;
}

/* Es/N0 at which BPSK's capacity equals each rate. */
static const double CAPACITY_DB[CABC_CODE_RATES] = {-2.82, -0.70, 0.38, 1.57};

static void every_code_works_near_capacity_and_alike_on_every_instruction_set(void **state)
{
    (void)state;
    static const double margins_db[] = {2.0, 1.6, 1.4};
    struct cabc_coder *coders[CABC_SIMD_AVX512 + 1] = {0};
    for (enum cabc_simd simd = 0; simd <= cabc_simd_best(); simd++) {
        coders[simd] = cabc_coder_create(MOST_BITS, simd, NULL);
    }
    for (size_t n = 0; n < 12; n++) {
        static struct block block;
        block.code = nth_code(n);
        size_t good = 0;
        for (size_t i = 0; i < 100; i++) {
            send(coders[0], &block, CAPACITY_DB[block.code.rate] + margins_db[n / CABC_CODE_RATES]);
            uint8_t data[CABC_SIMD_AVX512 + 1][ROOM];
            for (enum cabc_simd simd = 0; simd <= cabc_simd_best(); simd++) {
                cabc_code_decode(coders[simd], &block.code, block.soft, false, data[simd]);
                assert_memory_equal(data[simd], data[0], block.code.data_bits / 8);
            }
            good += differences(data[0], block.data, block.code.data_bits) == 0;
        }
        assert_in_range(good, 85, 100);
    }
    for (enum cabc_simd simd = 0; simd <= cabc_simd_best(); simd++) {
        cabc_coder_destroy(coders[simd]);
    }
}

/* Worked out from the standard's rules: the edges of its table of codeword lengths, and each reason
 * for a packet to grow. */
static void words_are_chosen_as_the_standard_says(void **state)
{
    (void)state;
    static const struct {
        enum cabc_code_rate rate;
        size_t data_bits, coded_bits, words, word_bits;
        bool grows;
    } cases[] = {
        {CABC_RATE_3_4, 816, 1248, 1, 1944, false},  {CABC_RATE_1_2, 1136, 2288, 2, 1296, true},
        {CABC_RATE_1_2, 192, 648, 1, 1296, false},   {CABC_RATE_1_2, 193, 648, 1, 648, false},
        {CABC_RATE_5_6, 1052, 1296, 1, 1944, false}, {CABC_RATE_5_6, 1053, 1296, 1, 1296, false},
        {CABC_RATE_2_3, 1620, 2592, 2, 1944, false}, {CABC_RATE_2_3, 1621, 2592, 2, 1296, false},
        {CABC_RATE_1_2, 260, 520, 1, 648, true},     {CABC_RATE_1_2, 100, 312, 1, 648, true},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        struct cabc_code code = {CABC_CODE_LDPC, cases[i].rate, cases[i].data_bits,
                                 .coded_bits = cases[i].coded_bits};
        assert_int_equal(cabc_ldpc_choose_words(&code), cases[i].grows);
        assert_int_equal(code.words, cases[i].words);
        assert_int_equal(code.word_bits, cases[i].word_bits);
    }
}

/* Far below capacity for the plain codeword, so each must add what it knows. */
static void repeated_and_shortened_bits_help_the_decoder(void **state)
{
    (void)state;
    struct cabc_coder *coder = cabc_coder_create(MOST_BITS, cabc_simd_best(), NULL);
    static struct block block;
    for (size_t i = 0; i < 10; i++) {
        block.code = nth_code(0);
        block.code.coded_bits *= 3;
        send(coder, &block, -4);
        assert_true(decodes(coder, &block));
        block.code.data_bits = 24;
        block.code.coded_bits = 24 + 324;
        send(coder, &block, -3);
        assert_true(decodes(coder, &block));
    }
    cabc_coder_destroy(coder);
}

static void a_failed_word_is_encoded_again_with_few_wrong_bits(void **state)
{
    (void)state;
    struct cabc_coder *coder = cabc_coder_create(MOST_BITS, cabc_simd_best(), NULL);
    static struct block block;
    block.code = nth_code(9);
    send(coder, &block, -1);
    uint8_t data[ROOM];
    uint8_t coded[ROOM];
    cabc_code_decode(coder, &block.code, block.soft, false, data);
    cabc_code_encode_again(coder, &block.code, data, coded);
    /* The channel gets 10% wrong. Parity bits made anew would add a sixth of all. */
    assert_in_range(differences(coded, block.coded, 1944), 1, 1944 * 14 / 100);
    cabc_coder_destroy(coder);
}

/* Failures make the decoder impatient. It still tries any easy word, and every fourth. */
static void words_after_a_long_burst_of_noise_are_decoded(void **state)
{
    (void)state;
    struct cabc_coder *coder = cabc_coder_create(MOST_BITS, cabc_simd_best(), NULL);
    static const struct {
        double margin_db;
        size_t first_good;
    } cases[] = {{3.5, 8}, {1.75, 10}};
    static struct block block;
    block.code = (struct cabc_code){CABC_CODE_LDPC, CABC_RATE_1_2, 16 * 972, 16 * 1944, 16, 1944};
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        send(coder, &block, CAPACITY_DB[CABC_RATE_1_2] + cases[i].margin_db);
        for (size_t bit = 0; bit < cases[i].first_good * 1944; bit += 3) {
            block.soft[bit] = (int8_t)-block.soft[bit];
        }
        uint8_t data[ROOM];
        cabc_code_decode(coder, &block.code, block.soft, false, data);
        const size_t first = cases[i].first_good * 972 / 8;
        assert_memory_equal(data + first, block.data + first, 16 * 972 / 8 - first);
    }
    cabc_coder_destroy(coder);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_code_works_near_capacity_and_alike_on_every_instruction_set),
        cmocka_unit_test(words_are_chosen_as_the_standard_says),
        cmocka_unit_test(repeated_and_shortened_bits_help_the_decoder),
        cmocka_unit_test(a_failed_word_is_encoded_again_with_few_wrong_bits),
        cmocka_unit_test(words_after_a_long_burst_of_noise_are_decoded),
    };
    cabc_random_seed(&draws, 1, 0, CABC_SIMD_PORTABLE);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
