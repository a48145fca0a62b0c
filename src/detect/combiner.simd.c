#include "detect/combiner.h"

#include "dsp/vec.h"

/* A channel with less power than this counts as absent. It is far below any real signal, and its
 * inverse is still far from overflow. */
#define LEAST_POWER 1e-30f

/* Tag estimates are near 1. Wild ones, from a channel that is all but absent, are cut down to this
 * so that their squares stay finite. */
#define LARGEST_TAG_ESTIMATE 1e4f

static vec inverse_or_zero(vec power)
{
    const vec least = vec_splat(LEAST_POWER);
    return vec_select(power > least, 1 / vec_max(power, least), (vec){0});
}

/* Stores one float per complex value, from lanes that hold it twice. */
static void store_singles(float *to, vec pairs)
{
    const vec singles = vec_even(pairs, pairs);
    memcpy(to, &singles, sizeof singles / 2);
}

static void store_weights(const struct cabc_combiner *combiner, size_t i, const vec *direction,
                          vec gain)
{
    const vec inverse = vec_conj(inverse_or_zero(gain));
    for (size_t m = 0; m < combiner->antennas; m++) {
        vec_store(combiner->weight[m] + i, direction[m] * inverse);
    }
    vec_store(combiner->gain_pairs + 2 * i, gain);
    store_singles(combiner->gain + i, gain);
}

static void match(const struct cabc_combiner *combiner, const struct cabc_block *h, float complex c,
                  const struct cabc_block *other)
{
    const struct cabc_combiner own = *combiner;
    const vec factor = vec_splat_complex(c);
    for (size_t i = 0; i < own.count; i += VEC_COMPLEX) {
        vec direction[CABC_MAX_ANTENNAS];
        vec gain = {0};
        for (size_t m = 0; m < own.antennas; m++) {
            direction[m] = vec_load(h->y[m] + i) + vec_multiply(vec_load(other->y[m] + i), factor);
            gain += vec_power(direction[m]);
        }
        store_weights(&own, i, direction, gain);
    }
}

/* A row of (H'H + noise I)^-1 H' is along h less a share of `other`. Unlike the determinant, which
 * has the fourth power of the signal level, this form neither overflows nor cancels. */
static void suppress(const struct cabc_combiner *combiner, const struct cabc_block *h,
                     const struct cabc_block *other, float noise_power)
{
    const struct cabc_combiner own = *combiner;
    for (size_t i = 0; i < own.count; i += VEC_COMPLEX) {
        vec overlap = {0};
        vec other_power = vec_splat(noise_power);
        for (size_t m = 0; m < own.antennas; m++) {
            overlap += vec_multiply_conj(vec_load(h->y[m] + i), vec_load(other->y[m] + i));
            other_power += vec_power(vec_load(other->y[m] + i));
        }
        const vec share = overlap * inverse_or_zero(other_power);
        vec direction[CABC_MAX_ANTENNAS];
        vec gain = vec_power(share * sqrtf(noise_power));
        for (size_t m = 0; m < own.antennas; m++) {
            direction[m] = vec_load(h->y[m] + i) - vec_multiply(vec_load(other->y[m] + i), share);
            gain += vec_power(direction[m]);
        }
        store_weights(&own, i, direction, gain);
    }
}

static inline vec weighted_sum(const struct cabc_combiner *combiner, size_t antennas,
                               const struct cabc_block *received, size_t i)
{
    vec sum = vec_multiply(vec_load(received->y[0] + i), vec_load(combiner->weight[0] + i));
    for (size_t m = 1; m < antennas; m++) {
        sum += vec_multiply(vec_load(received->y[m] + i), vec_load(combiner->weight[m] + i));
    }
    return sum;
}

static void combine(const struct cabc_combiner *combiner, const struct cabc_block *received,
                    float complex *out)
{
    for (size_t i = 0; i < combiner->count; i += VEC_COMPLEX) {
        vec_store(out + i, weighted_sum(combiner, combiner->antennas, received, i));
    }
}

static struct cabc_source_fit fit(const struct cabc_combiner *combiner,
                                  const struct cabc_block *received, float cosine, float sine,
                                  enum cabc_source_alphabet alphabet, const struct cabc_sliced *out)
{
    const struct cabc_axis axis = cabc_source_axis(alphabet);
    const float per_spacing = 1 / axis.spacing;
    const vec spacing =
        vec_splat_complex(cabc_complex(axis.spacing, alphabet == CABC_BPSK ? 0 : axis.spacing));
    const vec last = vec_splat(2 * axis.middle);
    const vec rotations = vec_splat_complex(cabc_complex(cosine, sine));
    const struct cabc_sliced to = *out;
    const size_t antennas = combiner->antennas;
    const size_t count = combiner->count;
    vec along = {0};
    vec across = {0};
    vec energy = {0};
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        const vec equalised =
            vec_multiply(weighted_sum(combiner, antennas, received, i), rotations);
        const vec place = vec_min(vec_max(equalised * per_spacing + axis.middle, (vec){0}), last);
        const vec source = (vec_round(place) - axis.middle) * spacing;
        const vec weighted = source * vec_load(combiner->gain_pairs + 2 * i);
        along += weighted * equalised;
        across += weighted * vec_swap(equalised);
        energy += weighted * source;
        vec_store(to.equalised + i, equalised);
        vec_store(to.source + i, source);
    }
    return (struct cabc_source_fit){
        .source = to.source,
        .equalised = to.equalised,
        .gain = combiner->gain,
        .correlation = cabc_complex(vec_sum(along), vec_sum(vec_conj(across))),
        .energy = vec_sum(energy),
    };
}

static void squared_cost(const struct cabc_combiner *combiner, const struct cabc_sliced *sliced,
                         float *cost)
{
    for (size_t i = 0; i < combiner->count; i += VEC_COMPLEX) {
        const vec source = vec_load(sliced->source + i);
        const vec axes = vec_load(combiner->gain_pairs + 2 * i) * source *
                         (source - 2 * vec_load(sliced->equalised + i));
        store_singles(cost + i, axes + vec_swap(axes));
    }
}

static void isolate_tag(const struct cabc_combiner *combiner, const float complex *source,
                        const float complex *leak, float shrink_power, float complex *estimate)
{
    for (size_t i = 0; i < combiner->count; i += VEC_COMPLEX) {
        const vec s = vec_load(source + i);
        const vec gain = vec_load(combiner->gain_pairs + 2 * i);
        vec tag = vec_multiply_conj(vec_load(estimate + i), s) / vec_power(s);
        if (leak != NULL) {
            tag -= vec_load(leak + i);
        }
        tag *= gain * inverse_or_zero(gain + shrink_power);
        vec_store(estimate + i, vec_clamp(tag, LARGEST_TAG_ESTIMATE));
    }
}

static void absolute_cost(const struct cabc_combiner *combiner, const float complex *estimate,
                          float complex c, float *cost)
{
    const vec candidate = vec_splat_complex(c);
    for (size_t i = 0; i < combiner->count; i += VEC_COMPLEX) {
        const vec distance = vec_sqrt(vec_power(candidate - vec_load(estimate + i)));
        const vec_int present = vec_load(combiner->gain_pairs + 2 * i) > vec_splat(LEAST_POWER);
        store_singles(cost + i, vec_select(present, distance, (vec){0}));
    }
}

static void sum_runs(const float *values, size_t runs, size_t run_length, float *sums)
{
    if (run_length == 1) {
        memcpy(sums, values, runs * sizeof *sums);
        return;
    }
    const size_t whole = run_length - run_length % VEC_FLOATS;
    for (size_t run = 0; run < runs; run++, values += run_length) {
        vec lanes = {0};
        for (size_t i = 0; i < whole; i += VEC_FLOATS) {
            lanes += vec_load(values + i);
        }
        float sum = vec_sum(lanes);
        for (size_t i = whole; i < run_length; i++) {
            sum += values[i];
        }
        sums[run] = sum;
    }
}

const struct cabc_combiner_kernels CABC_SIMD_NAME(cabc_combiner_kernels) = {
    .match = match,
    .suppress = suppress,
    .combine = combine,
    .fit = fit,
    .squared_cost = squared_cost,
    .isolate_tag = isolate_tag,
    .absolute_cost = absolute_cost,
    .sum_runs = sum_runs,
};
