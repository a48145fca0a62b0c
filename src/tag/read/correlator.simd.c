#include "tag/read/correlator.h"

#include "base/numeric.h"
#include "dsp/vec.h"

enum {
    ROW_VECTORS = CABC_DELAYS / VEC_COMPLEX,
};

/* The weights from place i on, each for both lanes of a complex value. It loads a whole vector, and
 * so needs that many in all. */
static inline vec load_weights(const float *weight, size_t i)
{
    const vec singles = vec_load(i == 0 ? weight : weight + i - VEC_COMPLEX);
    return i == 0 ? vec_zip_low(singles, singles) : vec_zip_high(singles, singles);
}

static struct cabc_overlap overlap(const float complex *received, const float complex *direct,
                                   const float *weight, size_t count)
{
    vec correlation = {0};
    vec energy = {0};
    size_t i = 0;
    for (; i + VEC_COMPLEX <= count && count >= VEC_FLOATS; i += VEC_COMPLEX) {
        const vec w = load_weights(weight, i);
        const vec expected = vec_load(direct + i);
        correlation += vec_multiply_conj(vec_load(received + i), w * expected);
        energy += w * expected * expected;
    }
    struct cabc_overlap sums = {vec_sum_complex(correlation), vec_sum(energy)};
    for (; i < count; i++) {
        sums.correlation += weight[i] * received[i] * conjf(direct[i]);
        sums.energy += weight[i] * cabc_power(direct[i]);
    }
    return sums;
}

static float residual(const float complex *received, float complex rotation, float gain,
                      const float complex *direct, const float *weight, size_t count,
                      float complex *out)
{
    const vec rotations = vec_splat_complex(rotation);
    vec energy = {0};
    size_t i = 0;
    for (; i + VEC_COMPLEX <= count && count >= VEC_FLOATS; i += VEC_COMPLEX) {
        const vec left =
            vec_multiply(vec_load(received + i), rotations) - gain * vec_load(direct + i);
        const vec weighed = left * load_weights(weight, i);
        vec_store(out + i, weighed);
        energy += weighed * left;
    }
    float sum = vec_sum(energy);
    for (; i < count; i++) {
        const float complex left = received[i] * rotation - gain * direct[i];
        out[i] = weight[i] * left;
        sum += weight[i] * cabc_power(left);
    }
    return sum;
}

static inline float sum_of(const float *weight, size_t count)
{
    float sum = 0;
#pragma GCC unroll 8
    for (size_t i = 0; i < count; i++) {
        sum += weight[i];
    }
    return sum;
}

static float sum_weights(const float *weight, struct cabc_slicing slicing, float *out)
{
    float total = 0;
    for (size_t n = 0, length = slicing.in_first; n < slicing.count;
         n += length, length = slicing.in_each) {
        const size_t count = CABC_MIN(length, slicing.count - n);
        *out = count == CABC_USUAL_SLICE ? sum_of(weight + n, CABC_USUAL_SLICE)
                                         : sum_of(weight + n, count);
        total += *out++;
    }
    return total;
}

/* The compiler would repeat a plain load in each product, and these cross cache lines. */
static inline vec load_once(const float complex *from)
{
    typedef vec loose_vec __attribute__((aligned(sizeof(float)), may_alias));
    return *(const volatile loose_vec *)from;
}

/* A sum of rows, each times a complex factor, kept apart by the factors' real and imaginary parts.
 * Running across a row needs no sum over the lanes. */
struct row_sum {
    vec by_real[ROW_VECTORS];
    vec by_imag[ROW_VECTORS];
};

static inline __attribute__((always_inline)) struct row_sum
sum_rows(const float complex *rows, size_t stride, const float complex *factors, size_t count)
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

static void correlate(const float complex *r, const float complex *source,
                      struct cabc_slicing slicing, size_t stride, float complex *out)
{
    size_t length = slicing.in_first;
    for (size_t n = 0; n < slicing.count; n += length, length = slicing.in_each, out += stride) {
        const float complex *rows = source + n - CABC_DELAY_REACH;
        const size_t count = CABC_MIN(length, slicing.count - n);
        const struct row_sum sum = count == CABC_USUAL_SLICE
                                       ? sum_rows(rows, 1, r + n, CABC_USUAL_SLICE)
                                       : sum_rows(rows, 1, r + n, count);
#pragma GCC unroll 8
        for (size_t v = 0; v < ROW_VECTORS; v++) {
            float complex *at = out + v * VEC_COMPLEX;
            const vec total = vec_conj(sum.by_real[v]) + vec_swap(sum.by_imag[v]);
            vec_store(at, n == 0 ? vec_load(at) + total : total);
        }
    }
}

static void transform(const float complex *rows, size_t count, const struct cabc_tap_matrix *matrix,
                      float complex *out)
{
    for (size_t first = 0; first < count * CABC_DELAYS; first += CABC_DELAYS) {
        const struct row_sum sum =
            sum_rows((const float complex *)matrix, CABC_DELAYS, rows + first, CABC_DELAYS);
#pragma GCC unroll 8
        for (size_t v = 0; v < ROW_VECTORS; v++) {
            vec_store(out + first + v * VEC_COMPLEX,
                      sum.by_real[v] - vec_conj(vec_swap(sum.by_imag[v])));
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

/* Projects each row on `filters` filters, and gives it `places` places in the output. */
static inline __attribute__((always_inline)) void
project_on(const float complex *rows, size_t count, size_t width,
           const float complex *const *filter, size_t filters, size_t places, float *restrict out)
{
    const size_t batch = VEC_FLOATS / places;
    size_t t = 0;
    for (; t + batch <= count; t += batch) {
        vec sums[VEC_FLOATS];
#pragma GCC unroll 16
        for (size_t i = 0; i < VEC_FLOATS; i++) {
            sums[i] = i % places < filters
                          ? products(rows + (t + i / places) * width, width, filter[i % places])
                          : (vec){0};
        }
        vec_store(out + t * places, vec_sum_each(sums));
    }
    for (size_t i = t * places; i < count * places; i++) {
        out[i] = i % places < filters
                     ? vec_sum(products(rows + i / places * width, width, filter[i % places]))
                     : 0;
    }
}

/* One link is the usual case, and its filters stay in registers. */
static void project(const float complex *rows, size_t count, size_t width,
                    const float complex *filter, float *out)
{
    if (width == CABC_DELAYS) {
        project_on(rows, count, CABC_DELAYS, &filter, 1, 1, out);
    } else {
        project_on(rows, count, width, &filter, 1, 1, out);
    }
}

static void project_three(const float complex *rows, size_t count, size_t width,
                          const float complex *const filter[3], float *out)
{
    if (width == CABC_DELAYS) {
        project_on(rows, count, CABC_DELAYS, filter, 3, 4, out);
    } else {
        project_on(rows, count, width, filter, 3, 4, out);
    }
}

static void gather(const float complex *rows, size_t count, size_t width, const float *weight,
                   float complex *out)
{
    for (size_t first = 0; first < width; first += CABC_DELAYS) {
        vec sum[ROW_VECTORS] = {0};
        for (size_t t = 0; t < count; t++) {
#pragma GCC unroll 8
            for (size_t v = 0; v < ROW_VECTORS; v++) {
                sum[v] += weight[t] * vec_load(rows + t * width + first + v * VEC_COMPLEX);
            }
        }
#pragma GCC unroll 8
        for (size_t v = 0; v < ROW_VECTORS; v++) {
            vec_store(out + first + v * VEC_COMPLEX, sum[v]);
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

static void combine(const float *a, float complex factor, const float *b, size_t count, float *out)
{
    const vec factors = vec_splat_complex(factor);
    size_t t = 0;
    for (; t + VEC_FLOATS <= count; t += VEC_FLOATS) {
        vec_store(out + t, vec_load(a + t) + factors * vec_load(b + t));
    }
    for (; t < count; t++) {
        out[t] = a[t] + (t % 2 == 0 ? crealf(factor) : cimagf(factor)) * b[t];
    }
}

static float complex dot_by_parity(const float *a, const float *b, size_t count)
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
    .sum_weights = sum_weights,
    .correlate = correlate,
    .transform = transform,
    .project = project,
    .project_three = project_three,
    .gather = gather,
    .high_pass = high_pass,
    .combine = combine,
    .dot_by_parity = dot_by_parity,
    .sum_fourth_powers = sum_fourth_powers,
    .rotate = rotate,
};
