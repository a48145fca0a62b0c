#include "tag/read/row_kernels.h"

#include "dsp/vec.h"

enum {
    ROW_VECTORS = CABC_DELAYS / VEC_COMPLEX,
    ROWS_AT_ONCE = ROW_VECTORS == 2 ? 2 : 1, /* as the registers allow */
};

/* Several rows at once hide the latency of an addition. */
static void transform(const float complex *rows, size_t count, const struct cabc_tap_matrix *matrix,
                      float complex *out)
{
    for (size_t first = 0; first < count; first += ROWS_AT_ONCE) {
        struct {
            vec by_real[ROW_VECTORS];
            vec by_imag[ROW_VECTORS];
        } sum[ROWS_AT_ONCE] = {0};
#pragma GCC unroll 4
        for (size_t n = 0; n < CABC_DELAYS; n++) {
#pragma GCC unroll 8
            for (size_t v = 0; v < ROW_VECTORS; v++) {
                const vec entries = vec_load_once(matrix->row[n] + v * VEC_COMPLEX);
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
            const vec values = vec_load_once(row + i);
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

const struct cabc_row_kernels CABC_SIMD_NAME(cabc_row_kernels) = {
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
