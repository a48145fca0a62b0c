#include "wifi/format/scrambler.h"

#include "base/numeric.h"

#include <string.h>

/* The period is odd, so every state turns up at the start of some byte. */
void cabc_scrambler_init(struct cabc_scrambler *scrambler)
{
    unsigned state = 0x7f;
    for (size_t i = 0; i < sizeof scrambler->sequence; i++) {
        unsigned byte = 0;
        for (unsigned b = 0; b < 8; b++) {
            const unsigned bit = (state >> 6 ^ state >> 3) & 1;
            state = state << 1 | bit;
            byte |= bit << b;
        }
        scrambler->sequence[i] = (uint8_t)byte;
        scrambler->offset[byte & 0x7f] = (uint8_t)(i % SCRAMBLER_PERIOD);
    }
}

void cabc_scramble(const struct cabc_scrambler *scrambler, unsigned seed, size_t position,
                   const uint8_t *from, size_t count, uint8_t *to)
{
    if (seed == 0) {
        memmove(to, from, count);
        return;
    }
    const uint8_t *sequence =
        scrambler->sequence + (scrambler->offset[seed] + position) % SCRAMBLER_PERIOD;
    for (size_t done = 0; done < count; done += SCRAMBLER_PERIOD) {
        const size_t run = CABC_MIN(count - done, SCRAMBLER_PERIOD);
        size_t i = 0;
        for (uint64_t words[2]; i + sizeof *words <= run; i += sizeof *words) {
            memcpy(&words[0], from + done + i, sizeof *words);
            memcpy(&words[1], sequence + i, sizeof *words);
            words[0] ^= words[1];
            memcpy(to + done + i, words, sizeof *words);
        }
        for (; i < run; i++) {
            to[done + i] = from[done + i] ^ sequence[i];
        }
    }
}
