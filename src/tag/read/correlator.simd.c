#include "tag/read/correlator.h"

#include "base/numeric.h"
#include "dsp/vec.h"

#include <stdbool.h>

enum {
    ROW_VECTORS = CABC_DELAYS / VEC_COMPLEX,
    ROWS_AT_ONCE = ROW_VECTORS == 2 ? 2 : 1, /* as the registers allow */
};

/* The weights from place i on, each for both lanes of a complex value. It loads a whole vector, and
 * so needs that many in all. */
static inline vec load_weights(const float *weight, size_t i)
{
    const vec singles = vec_load(i == 0 ? weight : weight + i - VEC_COMPLEX);
    return i == 0 ? vec_zip_low(singles, singles) : vec_zip_high(singles, singles);
}

/* The compiler would repeat a plain load in each product, and these cross cache lines. */
static inline vec load_once(const float complex *from)
{
    typedef vec loose_vec __attribute__((aligned(sizeof(float)), may_alias));
    return *(const volatile loose_vec *)from;
}

static void overlap(const float complex *received, const float complex *direct, const float *weight,
                    size_t count, struct cabc_overlap *sums)
{
    vec along = {0};
    vec across = {0};
    vec energy = {0};
    size_t i = 0;
    for (; i + VEC_COMPLEX <= count && count >= VEC_FLOATS; i += VEC_COMPLEX) {
        const vec expected = load_once(direct + i);
        const vec weighed = expected * load_weights(weight, i);
        const vec values = load_once(received + i);
        along += values * weighed;
        across += vec_swap(values) * weighed;
        energy += weighed * expected;
    }
    float complex correlation = cabc_complex(vec_sum(along), vec_sum(vec_conj(across)));
    float total = vec_sum(energy);
    for (; i < count; i++) {
        correlation += weight[i] * received[i] * conjf(direct[i]);
        total += weight[i] * cabc_power(direct[i]);
    }
    sums->correlation += correlation;
    sums->energy += total;
}

static float residual(const float complex *received, cabc_scalar rotation, float gain,
                      const float complex *direct, const float *weight, size_t count,
                      float complex *out)
{
    const vec rotations = vec_splat_complex(rotation);
    vec energy = {0};
    size_t i = 0;
    for (; i + VEC_COMPLEX <= count && count >= VEC_FLOATS; i += VEC_COMPLEX) {
        const vec left =
            vec_multiply(load_once(received + i), rotations) - gain * vec_load(direct + i);
        const vec weighed = left * load_weights(weight, i);
        vec_store(out + i, weighed);
        energy += weighed * left;
    }
    float sum = vec_sum(energy);
    for (; i < count; i++) {
        const float complex left = received[i] * (float complex)rotation - gain * direct[i];
        out[i] = weight[i] * left;
        sum += weight[i] * cabc_power(left);
    }
    return sum;
}

static void add_squared_errors(const float complex *received, cabc_scalar gain,
                               const float complex *direct, size_t count, float *sums)
{
    const vec gains = vec_splat_complex(gain);
    for (size_t i = 0; i < count; i += VEC_FLOATS) {
        const size_t next = i + VEC_COMPLEX;
        const vec low = vec_load(received + i) - vec_multiply(vec_load(direct + i), gains);
        const vec high = vec_load(received + next) - vec_multiply(vec_load(direct + next), gains);
        vec_store(sums + i, vec_load(sums + i) + vec_powers(low, high));
    }
}

/* A sum of rows, each times a complex factor, kept apart by the factors' real and imaginary parts.
 * Running across a row needs no sum over the lanes. */
struct row_sum {
    vec by_real[ROW_VECTORS];
    vec by_imag[ROW_VECTORS];
};

VEC_INLINE struct row_sum sum_rows(const float complex *rows, size_t stride,
                                   const float complex *factors, size_t count)
{
    struct row_sum sum;
#pragma GCC unroll 8
    for (size_t v = 0; v < ROW_VECTORS; v++) {
        sum.by_real[v] = sum.by_imag[v] = (vec){0};
    }
#pragma GCC unroll 8
    for (size_t n = 0; n < count; n++, rows += stride) {
#pragma GCC unroll 8
        for (size_t v = 0; v < ROW_VECTORS; v++) {
            const vec values = load_once(rows + v * VEC_COMPLEX);
            sum.by_real[v] += values * crealf(factors[n]);
            sum.by_imag[v] += values * cimagf(factors[n]);
        }
    }
    return sum;
}

VEC_INLINE vec conjugate_sum(const struct row_sum *sum, size_t v)
{
    return vec_conj(sum->by_real[v]) + vec_swap(sum->by_imag[v]);
}

VEC_INLINE void put_slice(const struct row_sum *sum, bool adds, float complex *out)
{
#pragma GCC unroll 8
    for (size_t v = 0; v < ROW_VECTORS; v++, out += VEC_COMPLEX) {
        vec_store(out, adds ? vec_load(out) + conjugate_sum(sum, v) : conjugate_sum(sum, v));
    }
}

/* Where a vector is as long as a slice, a row's second one is the next slice's first. Keeping those
 * halves the loads, which would otherwise take longer than the products. */
static void correlate_usual(const float complex *r, const float complex *rows, size_t slices,
                            size_t stride, float complex *out)
{
#if VEC_COMPLEX == CABC_USUAL_SLICE
    vec kept[CABC_USUAL_SLICE];
#pragma GCC unroll 8
    for (size_t n = 0; n < CABC_USUAL_SLICE; n++) {
        kept[n] = load_once(rows + n);
    }
#endif
    for (size_t slice = 0; slice < slices; slice++, r += CABC_USUAL_SLICE, out += stride) {
#if VEC_COMPLEX == CABC_USUAL_SLICE
        struct row_sum sum = {0};
#pragma GCC unroll 8
        for (size_t n = 0; n < CABC_USUAL_SLICE; n++) {
            sum.by_real[0] += kept[n] * crealf(r[n]);
            sum.by_imag[0] += kept[n] * cimagf(r[n]);
            kept[n] = load_once(rows + VEC_COMPLEX + n);
            sum.by_real[1] += kept[n] * crealf(r[n]);
            sum.by_imag[1] += kept[n] * cimagf(r[n]);
        }
#else
        const struct row_sum sum = sum_rows(rows, 1, r, CABC_USUAL_SLICE);
#endif
        put_slice(&sum, false, out);
        rows += CABC_USUAL_SLICE;
    }
}

static void correlate(const float complex *r, const float complex *source,
                      struct cabc_slicing slicing, size_t stride, float complex *out)
{
    const float complex *rows = source - CABC_DELAY_REACH;
    for (size_t n = 0; n < slicing.count;) {
        const size_t left = slicing.count - n;
        const bool adds = n == 0 && slicing.in_first < slicing.in_each;
        if (!adds && slicing.in_each == CABC_USUAL_SLICE && left >= CABC_USUAL_SLICE) {
            const size_t slices = left / CABC_USUAL_SLICE;
            correlate_usual(r + n, rows + n, slices, stride, out);
            n += slices * CABC_USUAL_SLICE;
            out += slices * stride;
        } else {
            const size_t count = CABC_MIN(adds ? slicing.in_first : slicing.in_each, left);
            const struct row_sum sum = sum_rows(rows + n, 1, r + n, count);
            put_slice(&sum, adds, out);
            n += count;
            out += stride;
        }
    }
}

/* So many rows at once give each sum time between its additions. */
static void transform(const float complex *rows, size_t count, const struct cabc_tap_matrix *matrix,
                      float complex *out)
{
    for (size_t first = 0; first < count; first += ROWS_AT_ONCE) {
        struct row_sum sum[ROWS_AT_ONCE] = {0};
#pragma GCC unroll 4
        for (size_t n = 0; n < CABC_DELAYS; n++) {
#pragma GCC unroll 8
            for (size_t v = 0; v < ROW_VECTORS; v++) {
                const vec entries = load_once(matrix->row[n] + v * VEC_COMPLEX);
#pragma GCC unroll 2
                for (size_t r = 0; r < ROWS_AT_ONCE; r++) {
                    const float complex factor =
                        rows[CABC_MIN(first + r, count - 1) * CABC_DELAYS + n];
                    sum[r].by_real[v] += entries * crealf(factor);
                    sum[r].by_imag[v] += entries * cimagf(factor);
                }
            }
        }
#pragma GCC unroll 16
        for (size_t i = 0; i < ROWS_AT_ONCE * ROW_VECTORS; i++) {
            const size_t r = i / ROW_VECTORS;
            const size_t v = i % ROW_VECTORS;
            vec_store(out + CABC_MIN(first + r, count - 1) * CABC_DELAYS + v * VEC_COMPLEX,
                      sum[r].by_real[v] - vec_conj(vec_swap(sum[r].by_imag[v])));
        }
    }
}

static inline vec products(const float complex *row, size_t width, const float complex *filter)
{
    vec sum = {0};
    for (size_t first = 0; first < width; first += CABC_DELAYS) {
#pragma GCC unroll 8
        for (size_t v = 0; v < ROW_VECTORS; v++) {
            const size_t i = first + v * VEC_COMPLEX;
            sum += vec_load(row + i) * vec_load(filter + i);
        }
    }
    return sum;
}

VEC_INLINE void project_rows(const float complex *rows, size_t count, size_t width,
                             const float complex *filter, float *restrict out)
{
    size_t t = 0;
    for (; t + VEC_FLOATS <= count; t += VEC_FLOATS) {
        vec sums[VEC_FLOATS];
#pragma GCC unroll 16
        for (size_t i = 0; i < VEC_FLOATS; i++) {
            sums[i] = products(rows + (t + i) * width, width, filter);
        }
        vec_store(out + t, vec_sum_each(sums));
    }
    for (; t < count; t++) {
        out[t] = vec_sum(products(rows + t * width, width, filter));
    }
}

/* One link is the usual case, and its filter stays in registers. */
static void project(const float complex *rows, size_t count, size_t width,
                    const float complex *filter, float *out)
{
    if (width == CABC_DELAYS) {
        project_rows(rows, count, CABC_DELAYS, filter, out);
    } else {
        project_rows(rows, count, width, filter, out);
    }
}

static inline vec complex_products(const float complex *row, size_t width,
                                   const float complex *filter)
{
    vec by_real = {0};
    vec by_imag = {0};
    for (size_t first = 0; first < width; first += CABC_DELAYS) {
#pragma GCC unroll 8
        for (size_t v = 0; v < ROW_VECTORS; v++) {
            const size_t i = first + v * VEC_COMPLEX;
            const vec values = load_once(row + i);
            by_real += values * vec_real(vec_load(filter + i));
            by_imag += values * vec_imag(vec_load(filter + i));
        }
    }
    return by_real + vec_conj(vec_swap(by_imag));
}

VEC_INLINE void project_rows_complex(const float complex *rows, size_t count, size_t width,
                                     const float complex *filter, float complex *restrict out)
{
    size_t t = 0;
    for (; t + VEC_COMPLEX <= count; t += VEC_COMPLEX) {
        vec sums[VEC_COMPLEX];
#pragma GCC unroll 8
        for (size_t i = 0; i < VEC_COMPLEX; i++) {
            sums[i] = complex_products(rows + (t + i) * width, width, filter);
        }
        vec_store(out + t, vec_sum_runs(sums, 2));
    }
    for (; t < count; t++) {
        out[t] = vec_sum_complex(complex_products(rows + t * width, width, filter));
    }
}

static void project_complex(const float complex *rows, size_t count, size_t width,
                            const float complex *filter, float complex *out)
{
    if (width == CABC_DELAYS) {
        float complex own[CABC_DELAYS];
        memcpy(own, filter, sizeof own);
        project_rows_complex(rows, count, CABC_DELAYS, own, out);
    } else {
        project_rows_complex(rows, count, width, filter, out);
    }
}

static void sum_runs(const float complex *rows, const uint32_t *first, size_t runs, size_t width,
                     float complex *out)
{
    for (size_t run = 0; run < runs; run++) {
        const float complex *end = rows + first[run + 1] * width;
        for (size_t column = 0; column < width; column += CABC_DELAYS, out += CABC_DELAYS) {
            vec sum[ROW_VECTORS] = {0};
            for (const float complex *row = rows + first[run] * width; row < end; row += width) {
#pragma GCC unroll 8
                for (size_t v = 0; v < ROW_VECTORS; v++) {
                    sum[v] += vec_load(row + column + v * VEC_COMPLEX);
                }
            }
#pragma GCC unroll 8
            for (size_t v = 0; v < ROW_VECTORS; v++) {
                vec_store(out + v * VEC_COMPLEX, sum[v]);
            }
        }
    }
}

static void gather(const float complex *rows, size_t count, size_t width, const float *weight,
                   float complex *out)
{
    for (size_t first = 0; first < width; first += CABC_DELAYS) {
        vec even[ROW_VECTORS] = {0};
        vec odd[ROW_VECTORS] = {0};
        const float complex *row = rows + first;
        for (size_t t = 0; t < count; t += 2, row += 2 * width) {
#pragma GCC unroll 8
            for (size_t v = 0; v < ROW_VECTORS; v++) {
                even[v] += weight[t] * vec_load(row + v * VEC_COMPLEX);
                if (t + 1 < count) {
                    odd[v] += weight[t + 1] * vec_load(row + width + v * VEC_COMPLEX);
                }
            }
        }
#pragma GCC unroll 8
        for (size_t v = 0; v < ROW_VECTORS; v++) {
            vec_store(out + first + v * VEC_COMPLEX, even[v] + odd[v]);
        }
    }
}

/* One direction of high_pass, on CABC_DELAYS columns. It starts from the mean of the first rows. */
static inline void sweep(float complex *row, size_t count, ptrdiff_t stride, float pace,
                         float complex *squares)
{
    const size_t settling = CABC_MIN(count, (size_t)(1 / pace));
    vec mean[ROW_VECTORS] = {0};
    vec sum[ROW_VECTORS] = {0};
    for (size_t t = 0; t < settling; t++) {
#pragma GCC unroll 8
        for (size_t v = 0; v < ROW_VECTORS; v++) {
            mean[v] += vec_load(row + (ptrdiff_t)t * stride + v * VEC_COMPLEX) * (1.0f / settling);
        }
    }
    for (size_t t = 0; t < count; t++) {
#pragma GCC unroll 8
        for (size_t v = 0; v < ROW_VECTORS; v++) {
            float complex *at = row + (ptrdiff_t)t * stride + v * VEC_COMPLEX;
            const vec value = vec_load(at);
            const vec left = (value - mean[v]) * (1 - pace / 2);
            mean[v] = mean[v] * (1 - pace) + value * pace;
            sum[v] += left * left;
            vec_store(at, left);
        }
    }
#pragma GCC unroll 8
    for (size_t v = 0; v < ROW_VECTORS; v++) {
        vec_store(squares + v * VEC_COMPLEX, sum[v]);
    }
}

static void high_pass(float complex *rows, size_t count, size_t width, float pace,
                      float complex *squares)
{
    for (size_t first = 0; first < width; first += CABC_DELAYS) {
        sweep(rows + first, count, (ptrdiff_t)width, pace, squares + first);
        sweep(rows + (count - 1) * width + first, count, -(ptrdiff_t)width, pace, squares + first);
    }
}

static void combine(const float *a, cabc_scalar factor, const float *b, size_t count, float *out)
{
    const vec factors = vec_splat_complex(factor);
    size_t t = 0;
    for (; t + VEC_FLOATS <= count; t += VEC_FLOATS) {
        vec_store(out + t, vec_load(a + t) + factors * vec_load(b + t));
    }
    for (; t < count; t++) {
        out[t] = a[t] + factors[t % 2] * b[t];
    }
}

static cabc_scalar dot_by_parity(const float *a, const float *b, size_t count)
{
    vec sum = {0};
    size_t t = 0;
    for (; t + VEC_FLOATS <= count; t += VEC_FLOATS) {
        sum += vec_load(a + t) * vec_load(b + t);
    }
    float complex sums = vec_sum_complex(sum);
    for (; t < count; t += 2) {
        sums += cabc_complex(a[t] * b[t], t + 1 < count ? a[t + 1] * b[t + 1] : 0);
    }
    return sums;
}

static float complex sum_fourth_powers(const float *a, const float *b, size_t count)
{
    vec real = {0};
    vec imag = {0};
    size_t t = 0;
    for (; t + VEC_FLOATS <= count; t += VEC_FLOATS) {
        const vec x = vec_load(a + t);
        const vec y = vec_load(b + t);
        const vec square_real = x * x - y * y;
        const vec square_imag = 2 * x * y;
        real += square_real * square_real - square_imag * square_imag;
        imag += 2 * square_real * square_imag;
    }
    float complex sum = cabc_complex(vec_sum(real), vec_sum(imag));
    for (; t < count; t++) {
        const float complex square = cabc_complex(a[t], b[t]) * cabc_complex(a[t], b[t]);
        sum += square * square;
    }
    return sum;
}

static void rotate(float *a, float *b, float complex turn, size_t count)
{
    size_t t = 0;
    for (; t + VEC_FLOATS <= count; t += VEC_FLOATS) {
        const vec x = vec_load(a + t);
        const vec y = vec_load(b + t);
        vec_store(a + t, x * crealf(turn) - y * cimagf(turn));
        vec_store(b + t, x * cimagf(turn) + y * crealf(turn));
    }
    for (; t < count; t++) {
        const float complex turned = cabc_complex(a[t], b[t]) * turn;
        a[t] = crealf(turned);
        b[t] = cimagf(turned);
    }
}

const struct cabc_correlator CABC_SIMD_NAME(cabc_correlator) = {
    .overlap = overlap,
    .residual = residual,
    .add_squared_errors = add_squared_errors,
    .correlate = correlate,
    .transform = transform,
    .project = project,
    .project_complex = project_complex,
    .sum_runs = sum_runs,
    .gather = gather,
    .high_pass = high_pass,
    .combine = combine,
    .dot_by_parity = dot_by_parity,
    .sum_fourth_powers = sum_fourth_powers,
    .rotate = rotate,
};
