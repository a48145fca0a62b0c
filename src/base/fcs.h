/* The frame check sequence of every waveform: the CRC-32 of IEEE 802, lowest byte first. */
#ifndef CABC_BASE_FCS_H
#define CABC_BASE_FCS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CABC_FCS_BYTES 4

/* Fills the last four of `length` bytes from those before them. */
void cabc_fcs_write(uint8_t *frame, size_t length);

/* Whether the frame has contents, and ends in their FCS. */
bool cabc_fcs_ok(const uint8_t *frame, size_t length);

#endif
