#include "receiver/screening.h"

#include "dsp/vec.h"

/* The squares of smaller values are denormal, which slows many processors a hundredfold. */
static const float SMALLEST_SAMPLE = 1e-15f;

/* Whether the comparison held for I or for Q, in both lanes. */
static inline vec_int either_part(vec_int mask)
{
    return mask | (vec_int)vec_swap((vec)mask);
}

static inline size_t count_of(vec_int tally)
{
    return (size_t)crealf(vec_sum_complex(__builtin_convertvector(tally, vec)));
}

static size_t count_clipped(const float complex *samples, size_t count, float level)
{
    vec_int tally = {0};
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        const vec magnitudes = vec_abs(vec_load(samples + i));
        tally -= either_part((magnitudes >= level) & (magnitudes <= 1));
    }
    return count_of(tally);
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
    .measure = measure,
};
