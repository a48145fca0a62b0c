/* The LDPC encoder against a table of the standard's matrices that was made apart from ours. */
#include "support/testing.h"

#include "dsp/random.h"
#include "fec/ldpc.h"

#include <string.h>

enum {
    ROOM = 1944 / 8 + CABC_CODE_SLACK,
};

static char *next_word(char **rest)
{
    char *word = strtok_r(NULL, " \n", rest);
    require(word != NULL);
    return word;
}

/* Reads one row of blocks: each is a shift, or negative for none. */
static void assert_row_holds(char **rest, size_t z, const uint8_t *coded)
{
    uint8_t checks[81] = {0};
    for (size_t column = 0; column < 24; column++) {
        const char *shift = next_word(rest);
        for (size_t i = 0; i < z && shift[0] != '-'; i++) {
            const size_t bit = column * z + (i + strtoul(shift, NULL, 10)) % z;
            checks[i] ^= coded[bit / 8] >> bit % 8 & 1;
        }
    }
    assert_memory_equal(checks, (uint8_t[81]){0}, sizeof checks);
}

static void codewords_begin_with_their_data_and_satisfy_every_check(void **state)
{
    (void)state;
    char *table = read_whole_file(shared_path("notes/ldpc_matrices.txt"), NULL);
    struct cabc_coder *coder = cabc_coder_create(1944, cabc_simd_best(), NULL);
    struct cabc_random draws;
    cabc_random_seed(&draws, 1, 0, CABC_SIMD_PORTABLE);
    char *rest = strstr(table, "648 1/2");
    for (size_t n = 0; n < 12; n++) {
        const size_t bits = strtoul(next_word(&rest), NULL, 10);
        assert_int_equal(bits, 648 * (n / CABC_CODE_RATES + 1));
        next_word(&rest); /* the rate */
        struct cabc_code code = {CABC_CODE_LDPC, n % CABC_CODE_RATES, 0, bits, 1, bits};
        code.data_bits = cabc_code_data_in(code.rate, bits);
        uint8_t data[ROOM];
        uint8_t coded[ROOM];
        cabc_random_bytes(&draws, ROOM, data);
        cabc_code_encode(coder, &code, data, coded);
        assert_memory_equal(coded, data, code.data_bits / 8);
        for (size_t done = code.data_bits; done < bits; done += bits / 24) {
            assert_row_holds(&rest, bits / 24, coded);
        }
    }
    cabc_coder_destroy(coder);
    free(table);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(codewords_begin_with_their_data_and_satisfy_every_check),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
