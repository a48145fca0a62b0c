/* The CRC-32 of Ethernet and zlib, for messages and stored settings. */
#ifndef CABC_CORE_CRC_H
#define CABC_CORE_CRC_H

#include <stdint.h>

/* Writes it lowest byte first. */
void cabc_crc32_write(const uint8_t *bytes, uint8_t count, uint8_t crc[4]);

#endif
