#include "wifi/sync/scan_kernel.h"

#include "dsp/vec.h"

/* Removing a mean leaves rounding errors; this share of the mean's power stays to outweigh them. */
static const float ROUNDING_FLOOR = 1e-5f;

/* Complex values with a block, or a place, in each lane. */
struct lanes {
    vec re;
    vec im;
};

/* The sum of each of VEC_FLOATS blocks, and of its squares. */
static inline struct lanes sum_blocks(const float complex *x, vec *power)
{
    vec sums[VEC_FLOATS];
    vec squares[VEC_FLOATS];
#pragma GCC unroll 16
    for (size_t block = 0; block < VEC_FLOATS; block++, x += SCAN_BLOCK) {
        sums[block] = vec_load(x);
        squares[block] = sums[block] * sums[block];
#pragma GCC unroll 8
        for (size_t i = VEC_COMPLEX; i < SCAN_BLOCK; i += VEC_COMPLEX) {
            sums[block] += vec_load(x + i);
            squares[block] += vec_load(x + i) * vec_load(x + i);
        }
    }
    *power = vec_sum_each(squares);
    struct lanes sum;
    vec_sum_each_complex(sums, &sum.re, &sum.im);
    return sum;
}

/* The sum of x[i + lag] conj(x[i]) over each of VEC_FLOATS blocks. */
static inline struct lanes multiply_blocks(const float complex *x, size_t lag)
{
    vec products[VEC_FLOATS];
#pragma GCC unroll 16
    for (size_t block = 0; block < VEC_FLOATS; block++, x += SCAN_BLOCK) {
        vec by_real = {0};
        vec by_imag = {0};
#pragma GCC unroll 8
        for (size_t i = 0; i < SCAN_BLOCK; i += VEC_COMPLEX) {
            by_real += vec_load(x + i + lag) * vec_real(vec_load(x + i));
            by_imag += vec_load(x + i + lag) * vec_imag(vec_load(x + i));
        }
        products[block] = by_real + vec_conj(vec_swap(by_imag));
    }
    struct lanes sum;
    vec_sum_each_complex(products, &sum.re, &sum.im);
    return sum;
}

/* The products of blocks `lag` apart, less those of their means. */
static inline void put_products(const float complex *x, const float *sum_re, const float *sum_im,
                                size_t blocks, size_t lag, struct cabc_scan_products *products)
{
    for (size_t b = 0; b < blocks; b += VEC_FLOATS) {
        const struct lanes raw = multiply_blocks(x + b * SCAN_BLOCK, lag * SCAN_BLOCK);
        const vec mean_re = vec_load(sum_re + b) * (1.0f / SCAN_BLOCK);
        const vec mean_im = vec_load(sum_im + b) * (1.0f / SCAN_BLOCK);
        const vec later_re = vec_load(sum_re + b + lag);
        const vec later_im = vec_load(sum_im + b + lag);
        vec_store(products->re + b, raw.re - (later_re * mean_re + later_im * mean_im));
        vec_store(products->im + b, raw.im - (later_im * mean_re - later_re * mean_im));
    }
}

static void correlate(const float complex *x, size_t places, struct cabc_scan_batch *batch)
{
    const size_t blocks = places + SCAN_BEYOND;
    float sum_re[SCAN_BLOCKS + SCAN_LTF_PERIOD];
    float sum_im[SCAN_BLOCKS + SCAN_LTF_PERIOD];
    for (size_t b = 0; b < blocks; b += VEC_FLOATS) {
        vec power;
        const struct lanes sum = sum_blocks(x + b * SCAN_BLOCK, &power);
        const vec mean_power = (sum.re * sum.re + sum.im * sum.im) * (1.0f / SCAN_BLOCK);
        vec_store(sum_re + b, sum.re);
        vec_store(sum_im + b, sum.im);
        vec_store(batch->power + b, power - (1 - ROUNDING_FLOOR) * mean_power);
    }
    /* No window reaches the products that these enter. */
    memset(sum_re + blocks, 0, SCAN_LTF_PERIOD * sizeof(float));
    memset(sum_im + blocks, 0, SCAN_LTF_PERIOD * sizeof(float));
    put_products(x, sum_re, sum_im, blocks, 1, &batch->next_block);
    put_products(x, sum_re, sum_im, blocks, SCAN_LTF_PERIOD, &batch->next_ltf_period);
}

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
