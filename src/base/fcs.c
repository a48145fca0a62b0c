#include "base/fcs.h"

/* zlib's CRC-32 takes several bytes a step; liquid-dsp's takes one bit, too slow at 54 Mb/s. */
#include <zlib.h>

void cabc_fcs_write(uint8_t *frame, size_t length)
{
    const size_t covered = length - CABC_FCS_BYTES;
    const unsigned long crc = crc32_z(0, frame, covered);
    for (size_t i = 0; i < CABC_FCS_BYTES; i++) {
        frame[covered + i] = (uint8_t)(crc >> (8 * i));
    }
}

bool cabc_fcs_ok(const uint8_t *frame, size_t length)
{
    /* The CRC of any bytes followed by their own CRC. */
    const unsigned long residue = 0x2144df1c;
    return length > CABC_FCS_BYTES && crc32_z(0, frame, length) == residue;
}
