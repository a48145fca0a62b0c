#include "tag/read/correlator.h"

#include "base/numeric.h"
#include "dsp/vec.h"

#include <stdbool.h>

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

static void overlap(const float complex *received, const float complex *direct, const float *weight,
                    size_t count, struct cabc_overlap *sums)
{
    vec along = {0};
    vec across = {0};
    vec energy = {0};
    size_t i = 0;
    for (; i + VEC_COMPLEX <= count && count >= VEC_FLOATS; i += VEC_COMPLEX) {
        const vec expected = vec_load_once(direct + i);
        const vec weighed = expected * load_weights(weight, i);
        const vec values = vec_load_once(received + i);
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
            vec_multiply(vec_load_once(received + i), rotations) - gain * vec_load(direct + i);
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
            const vec values = vec_load_once(rows + v * VEC_COMPLEX);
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
        kept[n] = vec_load_once(rows + n);
    }
#endif
    for (size_t slice = 0; slice < slices; slice++, r += CABC_USUAL_SLICE, out += stride) {
#if VEC_COMPLEX == CABC_USUAL_SLICE
        struct row_sum sum = {0};
#pragma GCC unroll 8
        for (size_t n = 0; n < CABC_USUAL_SLICE; n++) {
            sum.by_real[0] += kept[n] * crealf(r[n]);
            sum.by_imag[0] += kept[n] * cimagf(r[n]);
            kept[n] = vec_load_once(rows + VEC_COMPLEX + n);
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

const struct cabc_correlator CABC_SIMD_NAME(cabc_correlator) = {
    .overlap = overlap,
    .residual = residual,
    .add_squared_errors = add_squared_errors,
    .correlate = correlate,
};
