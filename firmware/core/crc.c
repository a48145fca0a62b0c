#include "core/crc.h"
#include "core/rom.h"

/* A CRC is linear, so an entry of its table is the sum of those for the bits of its index. */
#define FOR_1_BIT(sum) (sum), (sum) ^ 0x77073096
#define FOR_2_BITS(sum) FOR_1_BIT(sum), FOR_1_BIT((sum) ^ 0xee0e612c)
#define FOR_3_BITS(sum) FOR_2_BITS(sum), FOR_2_BITS((sum) ^ 0x076dc419)
#define FOR_4_BITS(sum) FOR_3_BITS(sum), FOR_3_BITS((sum) ^ 0x0edb8832)
#define FOR_5_BITS(sum) FOR_4_BITS(sum), FOR_4_BITS((sum) ^ 0x1db71064)
#define FOR_6_BITS(sum) FOR_5_BITS(sum), FOR_5_BITS((sum) ^ 0x3b6e20c8)
#define FOR_7_BITS(sum) FOR_6_BITS(sum), FOR_6_BITS((sum) ^ 0x76dc4190)

static const CABC_ROM uint32_t TABLE[256] = {FOR_7_BITS(0), FOR_7_BITS(0xedb88320)};

void cabc_crc32_write(const uint8_t *bytes, uint8_t count, uint8_t crc[4])
{
    uint32_t remainder = 0xffffffff;
    for (; count > 0; count--) {
        remainder = remainder >> 8 ^ TABLE[(uint8_t)((uint8_t)remainder ^ *bytes++)];
    }
    for (uint8_t i = 0; i < 4; i++, remainder >>= 8) {
        crc[i] = (uint8_t)~remainder;
    }
}
