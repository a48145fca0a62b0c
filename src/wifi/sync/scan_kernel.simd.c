#include "wifi/sync/scan_kernel.h"

#include "dsp/vec.h"

enum {
    COLUMN_SLACK = 8, /* blocks: an LTF's period, in whole vectors */
};

/* Removing a mean leaves rounding errors; this share of the mean's power stays to outweigh them. */
static const float ROUNDING_FLOOR = 1e-5f;

/* Sample i of block b, less the block's mean, is at[i][b]. Sums over a block then need no shuffles.
 */
struct columns {
    _Alignas(64) float complex at[SCAN_BLOCK][SCAN_BLOCKS + COLUMN_SLACK];
};

/* Takes VEC_COMPLEX blocks. Returns the power of each, with I and Q apart. */
VEC_INLINE vec put_columns(const float complex *x, size_t first, struct columns *columns)
{
    vec sample[SCAN_BLOCK];
#pragma GCC unroll 16
    for (size_t i = 0; i < SCAN_BLOCK; i++) {
        sample[i] = vec_load(x + (first + i % VEC_COMPLEX) * SCAN_BLOCK + (i - i % VEC_COMPLEX));
    }
#pragma GCC unroll 8
    for (size_t i = 0; i < SCAN_BLOCK; i += VEC_COMPLEX) {
        vec_transpose_complex(sample + i);
    }
    vec sums[2] = {0};
#pragma GCC unroll 16
    for (size_t i = 0; i < SCAN_BLOCK; i++) {
        sums[i % 2] += sample[i];
    }
    const vec mean = (sums[0] + sums[1]) * (1.0f / SCAN_BLOCK);
    vec squares[2] = {mean * mean * (ROUNDING_FLOOR * SCAN_BLOCK)};
#pragma GCC unroll 16
    for (size_t i = 0; i < SCAN_BLOCK; i++) {
        const vec centred = sample[i] - mean;
        squares[i % 2] += centred * centred;
        vec_store(&columns->at[i][first], centred);
    }
    return squares[0] + squares[1];
}

/* For VEC_FLOATS blocks, in two halves: a later block's parts times their own, and times the other.
 */
struct products {
    vec along[2];
    vec across[2];
};

VEC_INLINE void add_products(const float complex *own, size_t lag, struct products *sums)
{
#pragma GCC unroll 2
    for (size_t half = 0; half < 2; half++, own += VEC_COMPLEX) {
        const vec later = vec_load_once(own + lag);
        sums->along[half] += later * vec_load(own);
        sums->across[half] += later * vec_swap(vec_load(own));
    }
}

VEC_INLINE void put_products(const struct products *sums, size_t first,
                             struct cabc_scan_products *to)
{
    const vec *along = sums->along;
    const vec *across = sums->across;
    vec_store(to->re + first, vec_even(along[0], along[1]) + vec_odd(along[0], along[1]));
    vec_store(to->im + first, vec_odd(across[0], across[1]) - vec_even(across[0], across[1]));
}

static void correlate(const float complex *x, size_t places, struct cabc_scan_batch *batch)
{
    const size_t blocks = places + SCAN_BEYOND;
    struct columns columns;
    for (size_t b = 0; b < blocks; b += VEC_FLOATS) {
        const vec low = put_columns(x, b, &columns);
        const vec high = put_columns(x, b + VEC_COMPLEX, &columns);
        vec_store(batch->power + b, vec_even(low, high) + vec_odd(low, high));
    }
    /* No window reaches the products that these enter. */
    for (size_t i = 0; i < SCAN_BLOCK; i++) {
        memset(&columns.at[i][blocks], 0, SCAN_LTF_PERIOD * sizeof *x);
    }
    for (size_t b = 0; b < blocks; b += VEC_FLOATS) {
        struct products next_block = {0};
        struct products next_ltf_period = {0};
#pragma GCC unroll 2
        for (size_t i = 0; i < SCAN_BLOCK; i++) {
            add_products(&columns.at[i][b], 1, &next_block);
            add_products(&columns.at[i][b], SCAN_LTF_PERIOD, &next_ltf_period);
        }
        put_products(&next_block, b, &batch->next_block);
        put_products(&next_ltf_period, b, &batch->next_ltf_period);
    }
}

/* Complex values with a place in each lane. */
struct lanes {
    vec re;
    vec im;
};

static inline vec window(const float *values, size_t count)
{
    vec sum = vec_load(values);
#pragma GCC unroll 8
    for (size_t i = 1; i < count; i++) {
        sum += vec_load(values + i);
    }
    return sum;
}

static inline struct lanes product_window(const struct cabc_scan_products *products, size_t first,
                                          size_t count)
{
    return (struct lanes){window(products->re + first, count), window(products->im + first, count)};
}

/* Each product takes half of its power from either block. */
static inline vec power_window(const float *power)
{
    return window(power, SCAN_WINDOW) + (vec_load(power + SCAN_WINDOW) - vec_load(power)) * 0.5f;
}

static inline struct lanes difference(struct lanes a, struct lanes b)
{
    return (struct lanes){a.re - b.re, a.im - b.im};
}

static inline vec squared(struct lanes z)
{
    return z.re * z.re + z.im * z.im;
}

static inline vec_int exceeds(struct lanes z, vec limit)
{
    return squared(z) > limit * limit;
}

/* Returns the sum of both scores. */
static inline vec score_places(const struct cabc_scan_thresholds *thresholds, size_t place,
                               struct cabc_scan_batch *batch)
{
    const vec ltf_power = power_window(batch->power + place + SCAN_FIELD);
    const vec stf_power = power_window(batch->power + place);
    const vec power = vec_max(stf_power, ltf_power);
    const struct lanes field = product_window(&batch->next_block, place, SCAN_WINDOW);
    const struct lanes after = product_window(&batch->next_block, place + SCAN_FIELD, SCAN_WINDOW);
    const struct lanes later =
        product_window(&batch->next_block, place + SCAN_LAST_WINDOW, SCAN_WINDOW);
    const struct lanes change = difference(field, after);
    /* A tone repeats in every window, and may cancel the field's repetition or add to it. */
    const vec_int tone = exceeds(after, power * thresholds->background) &
                         (squared(difference(after, later)) < squared(after) / 2) &
                         (stf_power > 0.7f * ltf_power);
    const vec_int stf = exceeds(change, power * thresholds->change) &
                        (tone | (exceeds(field, power * thresholds->repetition) &
                                 (squared(field) > squared(after))));

    const struct lanes period =
        product_window(&batch->next_ltf_period, place + SCAN_LTF_WINDOW, SCAN_LTF_PERIOD);
    const vec period_power =
        window(batch->power + place + SCAN_LTF_WINDOW, 2 * SCAN_LTF_PERIOD) / 2;
    const vec_int ltf = exceeds(period, period_power * thresholds->ltf_repetition) &
                        ~exceeds(after, ltf_power * thresholds->background);

    const vec stf_score = vec_select(stf, squared(change), (vec){0});
    const vec ltf_score = vec_select(ltf, squared(period), (vec){0});
    vec_store(batch->stf_score + place, stf_score);
    vec_store(batch->ltf_score + place, ltf_score);
    return stf_score + ltf_score;
}

static inline void add_sums(const float *from, size_t blocks, float *to)
{
    for (size_t b = 0; b < blocks; b += VEC_FLOATS) {
        vec_store(to + b, vec_load(to + b) + vec_load(from + b));
    }
}

static void add(const struct cabc_scan_batch *batch, size_t places, struct cabc_scan_batch *total)
{
    const size_t blocks = places + SCAN_BEYOND;
    add_sums(batch->power, blocks, total->power);
    add_sums(batch->next_block.re, blocks, total->next_block.re);
    add_sums(batch->next_block.im, blocks, total->next_block.im);
    add_sums(batch->next_ltf_period.re, blocks, total->next_ltf_period.re);
    add_sums(batch->next_ltf_period.im, blocks, total->next_ltf_period.im);
}

static size_t score(const struct cabc_scan_thresholds *thresholds, size_t places,
                    struct cabc_scan_batch *batch)
{
    size_t first = places;
    for (size_t place = 0; place < places; place += VEC_FLOATS) {
        const vec scores = score_places(thresholds, place, batch);
        if (first == places && vec_sum(scores) > 0) {
            for (first = place; !(scores[first - place] > 0);) {
                first++;
            }
        }
    }
    return first;
}

const struct cabc_scan_kernel CABC_SIMD_NAME(cabc_scan_kernel) = {
    .correlate = correlate,
    .add = add,
    .score = score,
};
