/* What a tag encodes that no decoder would miss if it changed. Tags in the field depend on it. */
#include "support/testing.h"

#include "core/format.h"

#include <string.h>
#include <zlib.h>

static void a_message_is_laid_out_as_the_protocol_says_and_padded_with_zeros(void **state)
{
    (void)state;
    uint8_t expected[16] = {0x45, 0x2a, 0x12, 0x34, 'h', 'e', 'l', 'l', 'o', 0, 0, 0};
    const unsigned long crc = crc32(0, expected, 12);
    for (size_t i = 0; i < 4; i++) {
        expected[12 + i] = (uint8_t)(crc >> 8 * i);
    }
    uint8_t message[CABC_TAG_MAX_MESSAGE_BYTES];
    memset(message, 0xee, sizeof message);
    assert_int_equal(
        cabc_tag_pack(42, 0x1234, &(struct cabc_tag_payload){5, "hello, all"}, message), 1);
    assert_memory_equal(message, expected, sizeof expected);
}

static void a_prbs_message_comes_from_the_shift_register_that_the_protocol_describes(void **state)
{
    (void)state;
    for (unsigned seq = 0; seq < 65536; seq += 257) {
        uint8_t data[CABC_TAG_MAX_PAYLOAD];
        cabc_prbs((uint16_t)seq, data, sizeof data);
        unsigned shift = seq * 12075 % 16384 + 16384;
        for (size_t i = 0; i < 8 * sizeof data; i++) {
            const unsigned bit = (shift >> 14 ^ shift >> 13) & 1;
            shift = shift << 1 | bit;
            assert_int_equal(data[i / 8] >> (7 - i % 8) & 1, bit);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_message_is_laid_out_as_the_protocol_says_and_padded_with_zeros),
        cmocka_unit_test(a_prbs_message_comes_from_the_shift_register_that_the_protocol_describes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
