#include "tag/read/correlator.h"

#include "dsp/vec.h"

enum {
    ROW_VECTORS = CABC_DELAYS / VEC_COMPLEX,
};

/* One weight for both lanes of each complex value. */
static inline vec load_weights(const float *weight)
{
    vec singles = {0};
    memcpy(&singles, weight, sizeof singles / 2);
    return vec_zip_low(singles, singles);
}

static struct cabc_overlap overlap(const float complex *received, const float complex *direct,
                                   const float *weight, size_t count)
{
    vec correlation = {0};
    vec energy = {0};
    vec weights = {0};
    size_t i = 0;
    for (; i + VEC_COMPLEX <= count; i += VEC_COMPLEX) {
        const vec w = load_weights(weight + i);
        const vec expected = vec_load(direct + i);
        correlation += vec_multiply_conj(vec_load(received + i), w * expected);
        energy += w * expected * expected;
        weights += w;
    }
    struct cabc_overlap sums = {vec_sum_complex(correlation), vec_sum(energy),
                                vec_sum(weights) / 2};
    for (; i < count; i++) {
        sums.correlation += weight[i] * received[i] * conjf(direct[i]);
        sums.energy += weight[i] * cabc_power(direct[i]);
        sums.weight += weight[i];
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
    for (; i + VEC_COMPLEX <= count; i += VEC_COMPLEX) {
        const vec left =
            vec_multiply(vec_load(received + i), rotations) - gain * vec_load(direct + i);
        const vec weighed = left * load_weights(weight + i);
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

/* A sum of rows, each times a complex factor, kept apart by the factors' real and imaginary parts.
 * Running across a row needs no sum over the lanes. */
struct row_sum {
    vec by_real[ROW_VECTORS];
    vec by_imag[ROW_VECTORS];
};

static inline struct row_sum sum_rows(const float complex *rows, size_t stride,
                                      const float complex *factors, size_t count)
{
    struct row_sum sum;
#pragma GCC unroll 8
    for (size_t v = 0; v < ROW_VECTORS; v++) {
        sum.by_real[v] = sum.by_imag[v] = (vec){0};
    }
    for (size_t n = 0; n < count; n++, rows += stride) {
#pragma GCC unroll 8
        for (size_t v = 0; v < ROW_VECTORS; v++) {
            const vec values = vec_load(rows + v * VEC_COMPLEX);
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
        const struct row_sum sum =
            sum_rows(source + n - CABC_DELAY_REACH, 1, r + n, CABC_MIN(length, slicing.count - n));
#pragma GCC unroll 8
        for (size_t v = 0; v < ROW_VECTORS; v++) {
            float complex *at = out + v * VEC_COMPLEX;
            vec_store(at, vec_load(at) + vec_conj(sum.by_real[v]) + vec_swap(sum.by_imag[v]));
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
        for (size_t i = first; i < first + CABC_DELAYS; i += VEC_COMPLEX) {
            sum += vec_load(row + i) * vec_load(filter + i);
        }
    }
    return sum;
}

static void project(const float complex *rows, size_t count, size_t width,
                    const float complex *filter, float *out)
{
    size_t t = 0;
    for (; t + VEC_FLOATS <= count; t += VEC_FLOATS) {
        vec sums[VEC_FLOATS];
        for (size_t i = 0; i < VEC_FLOATS; i++) {
            sums[i] = products(rows + (t + i) * width, width, filter);
        }
        vec_store(out + t, vec_sum_each(sums));
    }
    for (; t < count; t++) {
        out[t] = vec_sum(products(rows + t * width, width, filter));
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

const struct cabc_correlator CABC_SIMD_NAME(cabc_correlator) = {
    .overlap = overlap,
    .residual = residual,
    .correlate = correlate,
    .transform = transform,
    .project = project,
    .gather = gather,
    .high_pass = high_pass,
};
