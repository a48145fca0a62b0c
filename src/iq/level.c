#include "iq/level.h"

#include "base/numeric.h"

#include <stdlib.h>

enum {
    STRETCHES = 8,
    STRETCH_SAMPLES = 192, /* so that one lies within the head that a pipe has already given */
    VALUES = 2 * STRETCHES * STRETCH_SAMPLES,
};

/* The levels that the receiver takes as they are. */
static const double LEAST_LEVEL = 1e-9;
static const double MOST_LEVEL = 1e7;

/* Other bytes, read as floats, reach the ends of their range or spread over most of it. */
static const double MOST_DECADES = 19;
static const double MOST_SPREAD = 1e5;

static const double GOLDEN_RATIO = 1.618033988749895;

static int compare(const void *a, const void *b)
{
    return (*(const float *)a > *(const float *)b) - (*(const float *)a < *(const float *)b);
}

/* Returns how many of the stretches' values are finite and not zero, and gives their sizes. */
static size_t take_sizes(struct cabc_layout *layout, float sizes[VALUES])
{
    const size_t width = 2 * layout->encoding.bytes;
    const bool is_seekable = layout->file.is_seekable;
    const uint64_t length = is_seekable ? (layout->end_byte - layout->first_byte) / width : 0;
    size_t count = 0;
    for (size_t stretch = 0; stretch < (is_seekable ? STRETCHES : 1); stretch++) {
        /* Unevenly spaced, lest all fall between evenly spaced packets. */
        const uint64_t first = (uint64_t)(fmod(GOLDEN_RATIO * (double)stretch, 1) * (double)length);
        double stored[2 * STRETCH_SAMPLES];
        float complex samples[STRETCH_SAMPLES];
        const size_t bytes = cabc_input_file_peek(&layout->file, layout->first_byte + first * width,
                                                  stored, STRETCH_SAMPLES * width);
        cabc_encoding_decode(layout->encoding, stored, bytes / width, samples);
        for (size_t i = 0; i < bytes / width * 2; i++) {
            sizes[count] = fabsf(((const float *)samples)[i]);
            count += sizes[count] > 0 && isfinite(sizes[count]);
        }
    }
    return count;
}

double cabc_level_gain_db(struct cabc_layout *layout)
{
    if (cabc_encoding_format(layout->encoding) != CABC_CF32 || layout->awaits_head) {
        return 0;
    }
    float sizes[VALUES];
    const size_t count = take_sizes(layout, sizes);
    if (count < STRETCH_SAMPLES) {
        return 0;
    }
    qsort(sizes, count, sizeof *sizes, compare);
    /* A few wild values are not the level. */
    const double level = ldexp(sizes[count - 1 - count / 50], (int)layout->unused_bits);
    const double decades = ceil(log10(level));
    const bool is_plausible =
        fabs(decades) <= MOST_DECADES && level < MOST_SPREAD * sizes[count / 2];
    return is_plausible && (level < LEAST_LEVEL || level > MOST_LEVEL) ? -20 * decades : 0;
}
