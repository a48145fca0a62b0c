#include "dsp/kernels.h"

#include "dsp/vec.h"

enum {
    MATRIX_SUMS = 4,
};

static void ramp(double first_rad, double step_rad, size_t count, float complex *out)
{
    /* Vectors follow from each other in single precision, and start afresh from a recurrence in
     * double precision before rounding can pile up. */
    enum {
        RUN = 64
    };
    const double complex step = cos(step_rad) + I * sin(step_rad);
    double complex stride = 1;
    vec lanes = {0};
#pragma GCC unroll 8
    for (size_t i = 0; i < VEC_COMPLEX; i++) {
        lanes[2 * i] = (float)creal(stride);
        lanes[2 * i + 1] = (float)cimag(stride);
        stride *= step;
    }
    const vec strides = vec_splat_complex((float complex)stride);
    for (size_t length = VEC_COMPLEX; length < RUN; length *= 2) {
        stride *= stride;
    }
    double complex phasor = first_rad == 0 ? 1 : cos(first_rad) + I * sin(first_rad);
    for (size_t first = 0; first < count; first += RUN, phasor *= stride) {
        vec values = vec_multiply(lanes, vec_splat_complex((float complex)phasor));
        for (size_t i = first; i < CABC_MIN(first + RUN, count); i += VEC_COMPLEX) {
            vec_store(out + i, values);
            values = vec_multiply(values, strides);
        }
    }
}

static void mix(const float complex *a, cabc_scalar offset, const float complex *b,
                cabc_scalar factor, size_t count, float complex *out)
{
    const vec offsets = vec_splat_complex(offset);
    const vec factors = vec_splat_complex(factor);
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        const vec product = vec_multiply(vec_load(a + i) - offsets, vec_load(b + i));
        vec_store(out + i, vec_clamp(vec_multiply(product, factors), CABC_MOST_MIXED));
    }
}

static void scale(const float complex *a, cabc_scalar factor, size_t count, float complex *out)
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

static void add_scaled(const float complex *a, cabc_scalar factor, size_t count, float complex *sum)
{
    const vec factors = vec_splat_complex(factor);
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        vec_store(sum + i, vec_load(sum + i) + vec_multiply(vec_load(a + i), factors));
    }
}

static void add_product(const float complex *a, const float complex *b, cabc_scalar factor,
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
    vec totals[2] = {0};
    size_t i = count % (2 * VEC_COMPLEX);
    totals[0] = i > 0 ? vec_load(a) : totals[0];
    for (; i < count; i += 2 * VEC_COMPLEX) {
        totals[0] += vec_load(a + i);
        totals[1] += vec_load(a + i + VEC_COMPLEX);
    }
    return vec_sum_complex(totals[0] + totals[1]);
}

static void centre(const float complex *a, size_t count, float complex *out)
{
    const vec means = vec_splat_complex(sum(a, count) / (float)count);
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        vec_store(out + i, vec_load(a + i) - means);
    }
}

static float complex dot(const float complex *a, const float complex *b, size_t count)
{
    /* Two sums of each kind, to cover the latency of an addition. */
    vec along[2] = {0};
    vec across[2] = {0};
    size_t i = count % (2 * VEC_COMPLEX);
    if (i > 0) {
        along[0] = vec_load(a) * vec_load(b);
        across[0] = vec_swap(vec_load(a)) * vec_load(b);
    }
    for (; i < count; i += 2 * VEC_COMPLEX) {
        const size_t next = i + VEC_COMPLEX;
        along[0] += vec_load(a + i) * vec_load(b + i);
        across[0] += vec_swap(vec_load(a + i)) * vec_load(b + i);
        along[1] += vec_load(a + next) * vec_load(b + next);
        across[1] += vec_swap(vec_load(a + next)) * vec_load(b + next);
    }
    const vec real = along[0] + along[1];
    const vec imag = vec_conj(across[0] + across[1]);
    return vec_sum_complex(VEC_SHUFFLE(real + vec_swap(real), imag + vec_swap(imag),
                                       VEC_EACH_PAIR(VEC_LANES_ALTERNATE)));
}

static float real_dot(const float complex *a, const float complex *b, size_t count)
{
    vec sums[2] = {0};
    size_t i = count % (2 * VEC_COMPLEX);
    sums[0] = i > 0 ? vec_load(a) * vec_load(b) : sums[0];
    for (; i < count; i += 2 * VEC_COMPLEX) {
        sums[0] += vec_load(a + i) * vec_load(b + i);
        sums[1] += vec_load(a + i + VEC_COMPLEX) * vec_load(b + i + VEC_COMPLEX);
    }
    return vec_sum(sums[0] + sums[1]);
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

static void fold(const float complex *x, cabc_scalar offset, size_t lag, size_t rows, size_t stride,
                 size_t count, float complex *sum)
{
    const vec offsets = vec_splat_complex(offset);
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        vec by_real = vec_load(sum + i);
        vec by_imag = {0};
        for (const float complex *row = x + i; row < x + i + rows * stride; row += stride) {
            const vec early = vec_load(row) - offsets;
            const vec late = vec_load(row + lag) - offsets;
            by_real += late * vec_real(early);
            by_imag += late * vec_imag(early);
        }
        vec_store(sum + i, by_real + vec_conj(vec_swap(by_imag)));
    }
}

/* Several vectors of columns share each value, and several rows hide the latency of an addition. */
VEC_INLINE void times_columns(const float complex *a, const float *matrix, size_t rows,
                              size_t stride, size_t vectors, float complex *out)
{
    const size_t at_once = MATRIX_SUMS / vectors;
    vec re[MATRIX_SUMS] = {0};
    vec im[MATRIX_SUMS] = {0};
    for (size_t row = 0; row < rows; row += at_once) {
#pragma GCC unroll 4
        for (size_t i = 0; i < MATRIX_SUMS; i++) {
            const size_t at = row + i / vectors;
            if (i < vectors || at < rows) {
                const vec entries = vec_load(matrix + at * stride + i % vectors * VEC_FLOATS);
                re[i] += entries * crealf(a[at]);
                im[i] += entries * cimagf(a[at]);
            }
        }
    }
#pragma GCC unroll 4
    for (size_t i = vectors; i < MATRIX_SUMS; i++) {
        re[i % vectors] += re[i];
        im[i % vectors] += im[i];
    }
#pragma GCC unroll 4
    for (size_t i = 0; i < vectors; i++, out += VEC_FLOATS) {
        vec_store(out, vec_zip_low(re[i], im[i]));
        vec_store(out + VEC_COMPLEX, vec_zip_high(re[i], im[i]));
    }
}

static void times_matrix(const float complex *a, const float *matrix, size_t rows, size_t columns,
                         size_t stride, float complex *out)
{
    size_t column = 0;
    for (; column + MATRIX_SUMS * VEC_FLOATS <= columns; column += MATRIX_SUMS * VEC_FLOATS) {
        times_columns(a, matrix + column, rows, stride, MATRIX_SUMS, out + column);
    }
    for (; column < columns; column += CABC_MATRIX_STEP) {
        times_columns(a, matrix + column, rows, stride, CABC_MATRIX_STEP / VEC_FLOATS,
                      out + column);
    }
}

static void divide(const float complex *a, const float complex *b, float factor, float floor,
                   size_t count, float complex *out)
{
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        vec_store(out + i, vec_load(a + i) / (factor * vec_real(vec_load(b + i)) + floor));
    }
}

const struct cabc_kernels CABC_SIMD_NAME(cabc_kernels) = {
    .ramp = ramp,
    .mix = mix,
    .centre = centre,
    .scale = scale,
    .multiply = multiply,
    .multiply_conj = multiply_conj,
    .divide = divide,
    .add_scaled = add_scaled,
    .add_product = add_product,
    .sum = sum,
    .dot = dot,
    .real_dot = real_dot,
    .correlate = correlate,
    .fold = fold,
    .times_matrix = times_matrix,
};
