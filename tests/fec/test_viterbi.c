/* The Viterbi decoder against a textbook one with unbounded path metrics. */
#include "support/testing.h"

#include "base/numeric.h"
#include "fec/code.h"

#include <stdbool.h>
#include <string.h>

enum {
    MOST_BITS = 6000,
    STATES = 64
};

static uint8_t sent[MOST_BITS];
static int8_t soft[2 * MOST_BITS + CABC_CODE_SLACK];

static double uniform(void)
{
    static uint64_t seed = 1;
    seed = seed * 6364136223846793005 + 1442695040888963407;
    return ((double)(seed >> 11) + 0.5) / 0x1p53;
}

static int branch_metric(unsigned shift, const int8_t *pair)
{
    return (__builtin_parity(shift & 0133) != 0 ? pair[0] : -pair[0]) +
           (__builtin_parity(shift & 0171) != 0 ? pair[1] : -pair[1]);
}

/* BPSK at `amplitude` soft steps, with the noise of the given Es/N0. */
static void send(size_t bits, bool terminated, const char *puncture, double amplitude,
                 double snr_db)
{
    unsigned shift = terminated ? 0 : 0x55;
    for (size_t i = 0; i < 2 * bits; i++) {
        if (i % 2 == 0) {
            sent[i / 2] = uniform() < 0.5 && !(terminated && i / 2 + 6 >= bits);
            shift = shift >> 1 | (unsigned)sent[i / 2] << 6;
        }
        const double noise =
            sqrt(-log(uniform()) / cabc_from_db(snr_db)) * cos(2 * CABC_PI * uniform());
        const double value =
            amplitude * (2 * __builtin_parity(shift & (i % 2 == 0 ? 0133 : 0171)) - 1 + noise);
        soft[i] = (int8_t)(puncture[i % strlen(puncture)] == '1'
                               ? lround(CABC_CLAMP(value, -CABC_SOFT_MAX, CABC_SOFT_MAX))
                               : 0);
    }
}

static size_t textbook_errors(size_t bits)
{
    static uint8_t from[MOST_BITS][STATES];
    long metric[2][STATES];
    for (unsigned state = 0; state < STATES; state++) {
        metric[0][state] = state == 0 ? 0 : -1000000;
    }
    for (size_t i = 0; i < bits; i++) {
        for (unsigned state = 0; state < STATES; state++) {
            const unsigned shift = state << 1;
            const long even = metric[i % 2][shift % STATES] + branch_metric(shift, soft + 2 * i);
            const long odd =
                metric[i % 2][shift % STATES + 1] + branch_metric(shift + 1, soft + 2 * i);
            metric[(i + 1) % 2][state] = CABC_MAX(even, odd);
            from[i][state] = (uint8_t)(shift % STATES + (odd > even));
        }
    }
    size_t errors = 0;
    for (size_t i = bits, state = 0; i-- > 0; state = from[i][state]) {
        errors += state >> 5 != sent[i];
    }
    return errors;
}

/* Also checks that every instruction set decodes alike. */
static size_t decoded_errors(size_t bits, enum cabc_trellis trellis)
{
    static uint8_t decoded[CABC_SIMD_AVX512 + 1][MOST_BITS / 8];
    for (enum cabc_simd simd = CABC_SIMD_PORTABLE; simd <= cabc_simd_best(); simd++) {
        struct cabc_viterbi *viterbi = cabc_viterbi_create(bits, simd, NULL);
        cabc_viterbi_decode(viterbi, soft, bits, trellis, decoded[simd]);
        cabc_viterbi_destroy(viterbi);
        assert_memory_equal(decoded[simd], decoded[0], (bits + 7) / 8);
    }
    size_t errors = 0;
    for (size_t i = 0; i < bits; i++) {
        errors += (decoded[0][i / 8] >> i % 8 & 1) != sent[i];
    }
    return errors;
}

static const char *const PUNCTURING[CABC_CODE_RATES] = {"11", "1110", "111001", "1110011001"};

/* Through the syndrome decoder, which every instruction set must do alike. */
static size_t block_errors(size_t bits, enum cabc_code_rate rate)
{
    static uint8_t decoded[CABC_SIMD_AVX512 + 1][MOST_BITS / 8 + CABC_CODE_SLACK];
    const struct cabc_code code = {CABC_CODE_BCC, rate, bits, 2 * bits, 0, 0};
    for (enum cabc_simd simd = CABC_SIMD_PORTABLE; simd <= cabc_simd_best(); simd++) {
        struct cabc_coder *coder = cabc_coder_create(bits, simd, NULL);
        cabc_code_decode(coder, &code, soft, false, decoded[simd]);
        cabc_coder_destroy(coder);
        assert_memory_equal(decoded[simd], decoded[0], (bits + 7) / 8);
    }
    size_t errors = 0;
    for (size_t i = 0; i < bits; i++) {
        errors += (decoded[0][i / 8] >> i % 8 & 1) != sent[i];
    }
    return errors;
}

static void one_wrong_bit_is_corrected_wherever_it_lies(void **state)
{
    (void)state;
    for (enum cabc_code_rate rate = 0; rate < CABC_CODE_RATES; rate++) {
        for (size_t i = 0; i < 700; i++) {
            const size_t bits = 350 + i % 64;
            const size_t wrong = i % 2 == 0 ? i / 2 : 2 * bits - 1 - i / 2;
            send(bits, true, PUNCTURING[rate], 20, 100);
            soft[wrong] = (int8_t)(-soft[wrong] / 4);
            assert_int_equal(block_errors(bits, rate), 0);
        }
    }
}

/* A faded bit's hard decision is a 1. Those that are right must stay so at a block's open ends. */
static void erasures_beside_a_block_do_no_harm(void **state)
{
    (void)state;
    const size_t bits = 640;
    for (size_t trial = 0; trial < 40; trial++) {
        send(bits, true, "11", 20, 100);
        for (size_t i = 0; i < 2 * bits; i++) {
            soft[i] = (int8_t)(soft[i] > 0 && (i + 4) % 128 < 8 ? 0 : soft[i]);
        }
        soft[bits + 60] = (int8_t)-soft[bits + 60];
        assert_int_equal(block_errors(bits, CABC_RATE_1_2), 0);
    }
}

static void errors_are_corrected_where_the_stretches_join(void **state)
{
    (void)state;
    const size_t bits = 1200;
    for (size_t first = 0; first < 80; first++) {
        send(bits, true, "11", 20, 100);
        for (size_t i = first; i < 2 * bits - 40; i++) {
            soft[i] = (int8_t)((i - first) % 80 < 4 ? -soft[i] : soft[i]);
        }
        assert_int_equal(decoded_errors(bits, CABC_TRELLIS_TERMINATED), 0);
    }
}

/* From an error in every few hundred bits, which leaves many short blocks, to frames that fail. */
static void decoding_only_around_failed_checks_loses_nothing(void **state)
{
    (void)state;
    for (enum cabc_code_rate rate = 0; rate < CABC_CODE_RATES; rate++) {
        size_t errors[2] = {0};
        for (size_t i = 0; i < 60; i++) {
            send(MOST_BITS - i, true, PUNCTURING[rate], 10, 7 - 0.1 * (double)i);
            errors[0] += decoded_errors(MOST_BITS - i, CABC_TRELLIS_TERMINATED);
            errors[1] += block_errors(MOST_BITS - i, rate);
        }
        assert_in_range(errors[1], 0, errors[0] + errors[0] / 50);
    }
}

static void clean_input_of_any_length_decodes(void **state)
{
    (void)state;
    for (size_t bits = 7; bits < 1500; bits += 1 + bits / 40) {
        send(bits, true, "1110011001", CABC_SOFT_MAX, 100);
        assert_int_equal(decoded_errors(bits, CABC_TRELLIS_TERMINATED), 0);
        send(bits + 12, false, "1", 1, 100);
        assert_int_equal(decoded_errors(bits + 12, CABC_TRELLIS_OPEN), 0);
    }
}

static void noisy_input_decodes_as_well_as_by_the_textbook(void **state)
{
    (void)state;
    static const struct {
        const char *puncture;
        double amplitude;
        double snr_db;
    } cases[] = {{"1", 8, -1.5},
                 {"1", 40, -1},
                 {"1110", 20, 0.3},
                 {"111001", 12, 1.2},
                 {"1110011001", 20, 2.2}};
    for (size_t c = 0; c < CABC_COUNT_OF(cases); c++) {
        size_t ours = 0;
        size_t textbook = 0;
        for (size_t trial = 0; trial < 10; trial++) {
            send(MOST_BITS, true, cases[c].puncture, cases[c].amplitude, cases[c].snr_db);
            ours += decoded_errors(MOST_BITS, CABC_TRELLIS_TERMINATED);
            textbook += textbook_errors(MOST_BITS);
        }
        /* Ties fall differently. A tenth of a decibel would cost a quarter more errors. */
        assert_true(textbook > 100);
        assert_between((double)ours / (double)textbook, 0.85, 1.15);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_wrong_bit_is_corrected_wherever_it_lies),
        cmocka_unit_test(erasures_beside_a_block_do_no_harm),
        cmocka_unit_test(errors_are_corrected_where_the_stretches_join),
        cmocka_unit_test(decoding_only_around_failed_checks_loses_nothing),
        cmocka_unit_test(clean_input_of_any_length_decodes),
        cmocka_unit_test(noisy_input_decodes_as_well_as_by_the_textbook),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
