/* Between a packet's bytes and its subcarriers: scrambling, convolutional coding, puncturing,
 * interleaving and mapping. The receiver uses it both ways, since it re-encodes what it decodes. */
#ifndef CABC_WIFI_FORMAT_CODING_H
#define CABC_WIFI_FORMAT_CODING_H

#include "wifi/format/phy.h"

enum {
    WIFI_SCRAMBLER_PERIOD = 127,
    /* A symbol's soft bits lie in up to three planes, one for each bit of an axis. A plane has I
     * then Q for each bin. One more entry, always zero, stands in for punctured bits. */
    WIFI_SOFT_PLANE = 2 * WIFI_BINS,
    WIFI_SOFT_ERASED = 3 * WIFI_SOFT_PLANE,
    /* Vector shuffles fill a block of the decoder's soft bits from one lane of the planes at a
     * time. */
    WIFI_SOFT_BLOCK = 64,
    WIFI_SOFT_LANE = 16,
    WIFI_SOFT_BLOCKS = (2 * WIFI_MAX_SYMBOL_BITS + WIFI_SOFT_BLOCK - 1) / WIFI_SOFT_BLOCK,
    WIFI_NOT_IN_LANE = 0x80,
};

/* The scrambled bits that enter the convolutional encoder, the first lowest. The encoder reads
 * whole words, from a little before the first bit to a little after the last. */
struct cabc_wifi_bits {
    uint8_t zeros[8];
    uint8_t byte[WIFI_MAX_BITS / 8 + 16];
};

/* Puncturing and interleaving at one rate, folded into a table for each direction. */
struct cabc_wifi_layout {
    /* soft_of_coded again, as [block][lane][place in the block] = place in the lane */
    _Alignas(
        64) uint8_t shuffles[WIFI_SOFT_BLOCKS * WIFI_SOFT_ERASED / WIFI_SOFT_LANE][WIFI_SOFT_BLOCK];
    size_t lanes;
    size_t soft_bits;
    size_t subcarriers;
    uint8_t bin[WIFI_BINS];
    uint16_t soft_of_coded[2 * WIFI_MAX_SYMBOL_BITS];
    uint16_t coded_of_mapped[WIFI_BINS * CABC_QAM64];
    float complex point[1 << CABC_QAM64];
};

struct cabc_wifi_coding {
    struct cabc_wifi_layout layout[WIFI_RATES];
    uint8_t scrambler[2 * WIFI_SCRAMBLER_PERIOD]; /* two periods, in bytes */
    uint8_t scrambler_offset[128];                /* where each seed's sequence begins */
};

void cabc_wifi_coding_init(struct cabc_wifi_coding *coding);

/* A seed, 1 to 127, is the scrambler's first seven output bits. */
void cabc_wifi_scramble(const struct cabc_wifi_coding *coding, const struct cabc_wifi_mode *mode,
                        unsigned seed, const uint8_t *bytes, struct cabc_wifi_bits *bits);

/* Recovers the bytes, and appends to `bits` the padding that followed the tail on the air. */
void cabc_wifi_descramble(const struct cabc_wifi_coding *coding, const struct cabc_wifi_mode *mode,
                          struct cabc_wifi_bits *bits, uint8_t *bytes);

/* What one packet consists of. */
struct cabc_wifi_contents {
    struct cabc_wifi_mode mode;
    uint64_t signal;
    uint64_t ht_sig;
    struct cabc_wifi_bits bits;
};

/* Writes any one symbol of the packet, pilots included. */
void cabc_wifi_encode_symbol(const struct cabc_wifi_coding *coding,
                             const struct cabc_wifi_contents *contents, size_t symbol,
                             struct cabc_spectrum *spectrum);

#endif
