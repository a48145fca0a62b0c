#include "receiver/screening.h"

#include "dsp/vec.h"

/* The squares of smaller values are denormal, which slows many processors a hundredfold. */
static const float SMALLEST_SAMPLE = 1e-15f;

/* Drivers that divide by 127 or 2047 take the lowest code a little past 1. */
static const float LARGEST_FULL_SCALE = 1.01f;

/* Whether the comparison held for I or for Q, in both lanes. */
static inline vec_int either_part(vec_int mask)
{
    return mask | (vec_int)vec_swap((vec)mask);
}

static inline size_t count_of(vec_int tally)
{
    return (size_t)crealf(vec_sum_complex(__builtin_convertvector(tally, vec)));
}

/* Floats may hold a converter's counts, where 1 is no limit: they go beyond it, or are all whole.
 */
static size_t clipped_in_granule(const float complex *granule, float level)
{
    vec_int clipped = {0};
    vec_int beyond = {0};
    vec_int fractions = {0};
    vec_int zeros = {0};
    for (size_t i = 0; i < CABC_GRANULE; i += VEC_COMPLEX) {
        const vec magnitudes = vec_abs(vec_load(granule + i));
        clipped -= either_part((magnitudes >= level) & (magnitudes <= 1));
        beyond -= either_part(magnitudes > LARGEST_FULL_SCALE);
        fractions -= either_part((magnitudes > 0) & (magnitudes < level));
        zeros -= either_part(magnitudes == 0);
    }
    const bool holds_counts =
        count_of(beyond) > 0 || (count_of(fractions) == 0 && count_of(zeros) > 0);
    return holds_counts ? 0 : count_of(clipped);
}

static size_t count_clipped(const float complex *samples, size_t count, float level)
{
    /* Mostly nothing comes near, which is quicker to show. */
    vec most[2] = {0};
    for (size_t i = 0; i < count; i += 2 * VEC_COMPLEX) {
        most[0] = vec_max(vec_abs(vec_load(samples + i)), most[0]);
        most[1] = vec_max(vec_abs(vec_load(samples + i + VEC_COMPLEX)), most[1]);
    }
    if (vec_sum(vec_select((most[0] < level) & (most[1] < level), (vec){0}, vec_splat(1))) == 0) {
        return 0;
    }
    size_t clipped = 0;
    for (size_t i = 0; i < count; i += CABC_GRANULE) {
        clipped += clipped_in_granule(samples + i, level);
    }
    return clipped;
}

static size_t sanitise(float complex *samples, size_t count, float gain)
{
    vec_int tally = {0};
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        const vec scaled = vec_load(samples + i) * gain;
        const vec_int invalid = either_part(~(vec_abs(scaled) <= CABC_LARGEST_SAMPLE));
        const vec_int kept = ~invalid & (vec_abs(scaled) >= SMALLEST_SAMPLE);
        vec_store(samples + i, vec_select(kept, scaled, vec_splat(0)));
        tally -= invalid;
    }
    return count_of(tally);
}

static void swap(float complex *samples, size_t count)
{
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        vec_store(samples + i, vec_swap(vec_load(samples + i)));
    }
}

/* Halving takes the even and the odd samples apart; doing so again separates four antennas. */
VEC_INLINE void separate_by_halving(const float complex *interleaved, size_t antennas, size_t count,
                                    float complex *const *planar)
{
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        vec rows[4];
#pragma GCC unroll 4
        for (size_t m = 0; m < antennas; m++) {
            rows[m] = vec_load(interleaved + i * antennas + m * VEC_COMPLEX);
        }
#pragma GCC unroll 3
        for (size_t done = 1; done < antennas; done *= 2) {
            vec halves[4];
#pragma GCC unroll 4
            for (size_t m = 0; m < antennas / 2; m++) {
                const vec a = rows[2 * m];
                const vec b = rows[2 * m + 1];
                halves[m] = VEC_SHUFFLE(a, b, VEC_EACH_PAIR(VEC_LANES_EVEN_PAIR));
                halves[antennas / 2 + m] = VEC_SHUFFLE(a, b, VEC_EACH_PAIR(VEC_LANES_ODD_PAIR));
            }
#pragma GCC unroll 8
            for (size_t m = 0; m < antennas; m++) {
                rows[m] = halves[m];
            }
        }
#pragma GCC unroll 4
        for (size_t m = 0; m < antennas; m++) {
            vec_store(planar[m] + i, rows[m]);
        }
    }
}

static void separate(const float complex *interleaved, size_t antennas, size_t count,
                     float complex *const *planar)
{
    if (antennas == 2) {
        separate_by_halving(interleaved, 2, count, planar);
    } else if (antennas == 4) {
        separate_by_halving(interleaved, 4, count, planar);
    } else {
        for (size_t m = 0; m < antennas; m++) {
            float complex *to = planar[m];
#pragma GCC unroll 8
            for (size_t i = 0; i < count; i++) {
                memcpy(to + i, interleaved + i * antennas + m, sizeof *to);
            }
        }
    }
}

/* Half the power of the difference of two samples far apart: as good as taking out the mean, in one
 * pass. An odd distance keeps the periods of OFDM preambles from cancelling. */
static void measure(const float complex *samples, size_t count, float *powers)
{
    const size_t pairs = CABC_GRANULE / 2;
    const size_t distance = pairs - 1;
    for (size_t first = 0; first < count; first += CABC_GRANULE) {
        vec squares = {0};
#pragma GCC unroll 4
        for (size_t i = first; i < first + pairs; i += VEC_COMPLEX) {
            const vec difference = vec_load(samples + i) - vec_load(samples + i + distance);
            squares += difference * difference;
        }
        *powers++ = vec_sum(squares) / CABC_GRANULE;
    }
}

const struct cabc_screening_kernels CABC_SIMD_NAME(cabc_screening_kernels) = {
    .count_clipped = count_clipped,
    .sanitise = sanitise,
    .swap = swap,
    .separate = separate,
    .measure = measure,
};
