/* The scrambler of the OFDM formats, x^7 + x^4 + 1, a byte at a time. */
#ifndef CABC_WIFI_FORMAT_SCRAMBLER_H
#define CABC_WIFI_FORMAT_SCRAMBLER_H

#include <stddef.h>
#include <stdint.h>

#define SCRAMBLER_PERIOD 127

struct cabc_scrambler {
    uint8_t sequence[2 * SCRAMBLER_PERIOD]; /* two periods of bytes */
    uint8_t offset[SCRAMBLER_PERIOD + 1];   /* where each seed's sequence begins */
};

void cabc_scrambler_init(struct cabc_scrambler *scrambler);

/* Adds the seed's sequence, from its byte `position` on; so it descrambles too. A seed is the first
 * seven bits of the sequence. Zero is not a legal one, and like a scrambler left in that state it
 * changes nothing. `to` may be `from`. */
void cabc_scramble(const struct cabc_scrambler *scrambler, unsigned seed, size_t position,
                   const uint8_t *from, size_t count, uint8_t *to);

#endif
