#include "dsp/kernels.h"

#include "dsp/vec.h"

static void ramp(double first_rad, double step_rad, size_t count, float complex *out)
{
    /* The recurrence runs in double precision, once per vector, so that rounding cannot pile up. */
    const double complex step = cos(step_rad) + I * sin(step_rad);
    double complex stride = 1;
    float complex lanes[VEC_COMPLEX];
    for (size_t i = 0; i < VEC_COMPLEX; i++) {
        lanes[i] = (float complex)stride;
        stride *= step;
    }
    double complex phasor = first_rad == 0 ? 1 : cos(first_rad) + I * sin(first_rad);
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        vec_store(out + i, vec_multiply(vec_load(lanes), vec_splat_complex((float complex)phasor)));
        phasor *= stride;
    }
}

static void mix(const float complex *a, float complex offset, const float complex *b,
                float complex factor, size_t count, float complex *out)
{
    const vec offsets = vec_splat_complex(offset);
    const vec factors = vec_splat_complex(factor);
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        const vec product = vec_multiply(vec_load(a + i) - offsets, vec_load(b + i));
        vec_store(out + i, vec_multiply(product, factors));
    }
}

static void scale(const float complex *a, float complex factor, size_t count, float complex *out)
{
    const vec factors = vec_splat_complex(factor);
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        vec_store(out + i, vec_multiply(vec_load(a + i), factors));
    }
}

static void multiply(const float complex *a, const float complex *b, size_t count,
                     float complex *out)
{
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        vec_store(out + i, vec_multiply(vec_load(a + i), vec_load(b + i)));
    }
}

static void multiply_conj(const float complex *a, const float complex *b, size_t count,
                          float complex *out)
{
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        vec_store(out + i, vec_multiply_conj(vec_load(a + i), vec_load(b + i)));
    }
}

static void add_scaled(const float complex *a, float complex factor, size_t count,
                       float complex *sum)
{
    const vec factors = vec_splat_complex(factor);
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        vec_store(sum + i, vec_load(sum + i) + vec_multiply(vec_load(a + i), factors));
    }
}

static void add_product(const float complex *a, const float complex *b, float complex factor,
                        size_t count, float complex *sum)
{
    const vec factors = vec_splat_complex(factor);
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        const vec product = vec_multiply_conj(vec_load(a + i), vec_load(b + i));
        vec_store(sum + i, vec_load(sum + i) + vec_multiply(product, factors));
    }
}

static float complex sum(const float complex *a, size_t count)
{
    vec total = {0};
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        total += vec_load(a + i);
    }
    return vec_sum_complex(total);
}

static float complex dot(const float complex *a, const float complex *b, size_t count)
{
    vec by_real = {0};
    vec by_imag = {0};
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        by_real += vec_load(a + i) * vec_real(vec_load(b + i));
        by_imag += vec_load(a + i) * vec_imag(vec_load(b + i));
    }
    return vec_sum_complex(by_real + vec_conj(vec_swap(by_imag)));
}

static void correlate(const float complex *x, const float complex *taps, size_t tap_count,
                      size_t lags, float complex *out)
{
    enum {
        ROWS = 4
    }; /* independent sums, to cover the latency of an addition */
    for (size_t lag = 0; lag < lags; lag += ROWS * VEC_COMPLEX) {
        vec by_real[ROWS] = {0};
        vec by_imag[ROWS] = {0};
        for (size_t i = 0; i < tap_count; i++) {
#pragma GCC unroll 4
            for (size_t row = 0; row < ROWS; row++) {
                const vec samples = vec_load(x + lag + row * VEC_COMPLEX + i);
                by_real[row] += samples * crealf(taps[i]);
                by_imag[row] += samples * cimagf(taps[i]);
            }
        }
#pragma GCC unroll 4
        for (size_t row = 0; row < ROWS; row++) {
            vec_store(out + lag + row * VEC_COMPLEX,
                      by_real[row] + vec_conj(vec_swap(by_imag[row])));
        }
    }
}

const struct cabc_kernels CABC_SIMD_NAME(cabc_kernels) = {
    .ramp = ramp,
    .mix = mix,
    .scale = scale,
    .multiply = multiply,
    .multiply_conj = multiply_conj,
    .add_scaled = add_scaled,
    .add_product = add_product,
    .sum = sum,
    .dot = dot,
    .correlate = correlate,
};
