#include "detect/constellation.h"

/* On an axis, each bit on the air halves the range that the bits before it left. */
static float axis_level(struct cabc_axis axis, unsigned bits)
{
    unsigned index = 0;
    for (unsigned i = 0; i < axis.bits; i++) {
        index = index << 1 | ((index ^ bits >> i) & 1);
    }
    return ((float)index - axis.middle) * axis.spacing;
}

static unsigned axis_bits(struct cabc_axis axis, float value)
{
    const float place = value / axis.spacing + axis.middle;
    const unsigned index = (unsigned)(CABC_CLAMP(place, 0, 2 * axis.middle) + 0.5f);
    const unsigned gray = index ^ index >> 1;
    unsigned bits = 0;
    for (unsigned i = 0; i < axis.bits; i++) {
        bits = bits << 1 | (gray >> i & 1);
    }
    return bits;
}

float complex cabc_source_point(enum cabc_source_alphabet alphabet, unsigned bits)
{
    const struct cabc_axis axis = cabc_source_axis(alphabet);
    return cabc_complex(axis_level(axis, bits),
                        alphabet == CABC_BPSK ? 0 : axis_level(axis, bits >> axis.bits));
}

unsigned cabc_source_bits(enum cabc_source_alphabet alphabet, float complex value)
{
    const struct cabc_axis axis = cabc_source_axis(alphabet);
    const unsigned upper = alphabet == CABC_BPSK ? 0 : axis_bits(axis, cimagf(value));
    return upper << axis.bits | axis_bits(axis, crealf(value));
}

float complex cabc_tag_point(enum cabc_tag_alphabet alphabet, unsigned index)
{
    static const float complex points[][CABC_MAX_TAG_STATES] = {
        [CABC_TAG_BPSK] = {1, -1},
        [CABC_TAG_ON_OFF] = {1, 0},
        [CABC_TAG_QPSK] = {1, I, -I, -1},
    };
    return points[alphabet][index];
}
