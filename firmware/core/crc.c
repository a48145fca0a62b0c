#include "core/crc.h"
#include "core/rom.h"

void cabc_crc32_write(const uint8_t *bytes, uint8_t count, uint8_t crc[4])
{
    /* The usual table of 256 entries is the sum of these two, one for each half of its index. */
    static const CABC_ROM uint32_t low[] = {0x00000000, 0x77073096, 0xee0e612c, 0x990951ba,
                                            0x076dc419, 0x706af48f, 0xe963a535, 0x9e6495a3,
                                            0x0edb8832, 0x79dcb8a4, 0xe0d5e91e, 0x97d2d988,
                                            0x09b64c2b, 0x7eb17cbd, 0xe7b82d07, 0x90bf1d91};
    static const CABC_ROM uint32_t high[] = {0x00000000, 0x1db71064, 0x3b6e20c8, 0x26d930ac,
                                             0x76dc4190, 0x6b6b51f4, 0x4db26158, 0x5005713c,
                                             0xedb88320, 0xf00f9344, 0xd6d6a3e8, 0xcb61b38c,
                                             0x9b64c2b0, 0x86d3d2d4, 0xa00ae278, 0xbdbdf21c};
    uint32_t remainder = 0xffffffff;
    for (uint8_t i = 0; i < count; i++) {
        const uint8_t index = (uint8_t)remainder ^ bytes[i];
        remainder = remainder >> 8 ^ low[index & 15] ^ high[(uint8_t)(index >> 4)];
    }
    for (uint8_t i = 0; i < 4; i++, remainder >>= 8) {
        crc[i] = (uint8_t)~remainder;
    }
}
