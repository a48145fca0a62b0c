/* The alphabets of the source and the tag, and their mapping from and to bits. */
#ifndef CABC_DETECT_CONSTELLATION_H
#define CABC_DETECT_CONSTELLATION_H

#include "base/numeric.h"

/* Square Gray-coded constellations of unit mean power, as in 802.11. The value is the bits per
 * symbol. The first bit on the air is the lowest; the lower half goes on I, the upper on Q. */
enum cabc_source_alphabet {
    CABC_BPSK = 1,
    CABC_QPSK = 2,
    CABC_QAM16 = 4,
    CABC_QAM64 = 6,
    CABC_QAM256 = 8, /* this and the next: only for detectors that slice */
    CABC_QAM1024 = 10,
};

/* The alphabets counted from 0, as the configuration lists them. */
static inline enum cabc_source_alphabet cabc_source_alphabet_at(int index)
{
    return index == 0 ? CABC_BPSK : (enum cabc_source_alphabet)(2 * index);
}

/* Index 0 of each is the resting state. An index is also the symbol's bits, Gray-coded. */
enum cabc_tag_alphabet {
    CABC_TAG_BPSK,   /* +1, -1 */
    CABC_TAG_ON_OFF, /* 1, 0 */
    CABC_TAG_QPSK,   /* +1, +j, -j, -1 */
};

#define CABC_MAX_SOURCE_POINTS 64
#define CABC_MAX_TAG_STATES 4

/* The levels on one axis are (i - middle) * spacing, for i from 0 to 2 * middle. */
struct cabc_axis {
    unsigned bits;
    float middle;
    float spacing;
};

static inline struct cabc_axis cabc_source_axis(enum cabc_source_alphabet alphabet)
{
    switch (alphabet) {
    case CABC_BPSK:
        return (struct cabc_axis){1, 0.5f, 2};
    case CABC_QPSK:
        return (struct cabc_axis){1, 0.5f, 1.41421356f}; /* 2 / sqrt(2) */
    case CABC_QAM16:
        return (struct cabc_axis){2, 1.5f, 0.63245553f}; /* 2 / sqrt(10) */
    case CABC_QAM256:
        return (struct cabc_axis){4, 7.5f, 0.15339300f}; /* 2 / sqrt(170) */
    case CABC_QAM1024:
        return (struct cabc_axis){5, 15.5f, 0.07658396f}; /* 2 / sqrt(682) */
    default:
        return (struct cabc_axis){3, 3.5f, 0.30860670f}; /* 2 / sqrt(42) */
    }
}

float complex cabc_source_point(enum cabc_source_alphabet alphabet, unsigned bits);

/* The bits of the point nearest to `value`. */
unsigned cabc_source_bits(enum cabc_source_alphabet alphabet, float complex value);

static inline unsigned cabc_tag_bits(enum cabc_tag_alphabet alphabet)
{
    return alphabet == CABC_TAG_QPSK ? 2 : 1;
}

static inline unsigned cabc_tag_states(enum cabc_tag_alphabet alphabet)
{
    return alphabet == CABC_TAG_QPSK ? 4 : 2;
}

float complex cabc_tag_point(enum cabc_tag_alphabet alphabet, unsigned index);

#endif
