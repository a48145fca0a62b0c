#include "sim/source/levels.h"

#include "base/numeric.h"

#include <stdlib.h>

/* A block is part of a packet if it is within 25 dB of the strongest and 6 dB over the floor. A
 * floor is believed only if that threshold lies 10 dB or more under the strongest block. Otherwise
 * there are no gaps, and the threshold is 16 dB under the strongest. */
static const double WEAKEST_SHARE = 0.003;
static const double OVER_FLOOR = 4;
static const double SURELY_PACKET_SHARE = 0.1;

static int compare_floats(const void *a, const void *b)
{
    return (*(const float *)a > *(const float *)b) - (*(const float *)a < *(const float *)b);
}

static float block_power(const float complex *samples, size_t block, float complex dc)
{
    float sum = 0;
    for (size_t i = 0; i < block; i++) {
        sum += cabc_power(samples[i] - dc);
    }
    return sum / (float)block;
}

/* Blocks at a packet's edges are left out, as they are only partly filled. */
static void measure_packets(const float complex *samples, size_t blocks, size_t block, size_t lags,
                            const float *powers, double threshold,
                            struct cabc_source_levels *levels)
{
    size_t counted = 0;
    for (size_t b = 1; b + 1 + lags / block < blocks; b++) {
        if (CABC_MIN(CABC_MIN(powers[b - 1], powers[b]), powers[b + 1]) <= threshold) {
            continue;
        }
        for (size_t lag = 0; lag < lags; lag++) {
            float complex sum = 0;
            for (size_t i = b * block; i < (b + 1) * block; i++) {
                sum += (samples[i + lag] - levels->dc) * conjf(samples[i] - levels->dc);
            }
            levels->correlation[lag] += sum;
        }
        counted += block;
    }
    const double energy = creal(levels->correlation[0]);
    levels->power = counted > 0 ? energy / (double)counted : 0;
    for (size_t lag = 0; lag < lags && counted > 0; lag++) {
        levels->correlation[lag] /= energy;
    }
}

bool cabc_measure_levels(const float complex *samples, size_t count, size_t block, size_t lags,
                         struct cabc_source_levels *levels)
{
    *levels = (struct cabc_source_levels){0};
    const size_t blocks = count / block;
    float *powers = calloc(2 * blocks + 1, sizeof *powers);
    if (powers == NULL) {
        return false;
    }
    double complex sum = 0;
    for (size_t i = 0; i < count; i++) {
        sum += samples[i];
    }
    levels->dc = (float complex)(sum / (double)CABC_MAX(count, 1));
    float *sorted = powers + blocks;
    for (size_t b = 0; b < blocks; b++) {
        powers[b] = block_power(samples + b * block, block, levels->dc);
        sorted[b] = powers[b];
    }
    qsort(sorted, blocks, sizeof *sorted, compare_floats);

    /* Percentiles, so that an impulse or a dropout sets neither. */
    const double strongest = sorted[blocks * 999 / 1000];
    const double quietest = sorted[blocks / 50];
    const bool has_gaps = OVER_FLOOR * quietest < SURELY_PACKET_SHARE * strongest;
    levels->floor = has_gaps ? quietest : 0;
    measure_packets(samples, blocks, block, lags, powers,
                    has_gaps ? CABC_MAX(OVER_FLOOR * quietest, WEAKEST_SHARE * strongest)
                             : SURELY_PACKET_SHARE * strongest / OVER_FLOOR,
                    levels);
    free(powers);
    return true;
}
