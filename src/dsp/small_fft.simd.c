#include "dsp/small_fft.h"

#include "dsp/vec.h"

enum {
    MOST_STAGES = 4,
    MOST_POINTS = 1 << MOST_STAGES, /* of a row or a column */
};

/* z exp(-2 pi j sign sixteenths / 16), for up to half a turn. */
VEC_INLINE vec turn(vec z, size_t sixteenths, float sign)
{
    static const float sines[] = {0, 0.38268343f,  0.70710678f,  0.92387953f,
                                  1, 0.92387953f,  0.70710678f,  0.38268343f,
                                  0, -0.38268343f, -0.70710678f, -0.92387953f};
    const vec across = vec_swap(z) * vec_conj(vec_splat(sign * sines[sixteenths]));
    return sixteenths == 0 ? z : sixteenths == 4 ? across : z * sines[sixteenths + 4] + across;
}

VEC_INLINE size_t reversed(size_t index, size_t points)
{
    const size_t four_bits = (index & 1) << 3 | (index & 2) << 1 | (index & 4) >> 1 | index >> 3;
    return four_bits / (MOST_POINTS / points);
}

/* The DFT down each of VEC_COMPLEX columns, by decimation in frequency. */
VEC_INLINE void transform_columns(const float complex *in, size_t points, size_t stride, float sign,
                                  vec out[MOST_POINTS])
{
    vec v[MOST_POINTS];
#pragma GCC unroll 16
    for (size_t i = 0; i < points; i++) {
        v[i] = vec_load(in + i * stride);
    }
#pragma GCC unroll 4
    for (size_t stage = 0; stage < MOST_STAGES; stage++) {
        const size_t span = MOST_POINTS / 2 >> stage;
#pragma GCC unroll 16
        for (size_t i = 0; i < points; i++) {
            if (span < points && (i & span) == 0) {
                const vec difference = v[i] - v[i + span];
                v[i] += v[i + span];
                v[i + span] = turn(difference, i % span << stage, sign);
            }
        }
    }
#pragma GCC unroll 16
    for (size_t i = 0; i < points; i++) {
        out[i] = v[reversed(i, points)];
    }
}

VEC_INLINE void transform(const struct cabc_twiddles *twiddles, size_t size, float sign,
                          const float complex *in, float complex *out)
{
    const size_t rows = cabc_small_fft_rows(size);
    const size_t columns = size / rows;
    _Alignas(64) float complex transposed[SMALL_FFT_MOST];
    vec v[MOST_POINTS];
    for (size_t column = 0; column < columns; column += VEC_COMPLEX) {
        transform_columns(in + column, rows, columns, sign, v);
#pragma GCC unroll 16
        for (size_t row = 1; row < rows; row++) {
            const size_t at = row * columns + column;
            v[row] = v[row] * vec_load(twiddles->cosine + at) +
                     sign * (vec_swap(v[row]) * vec_load(twiddles->sine + at));
        }
#pragma GCC unroll 8
        for (size_t row = 0; row < rows; row += VEC_COMPLEX) {
            vec_transpose_complex(v + row);
#pragma GCC unroll 8
            for (size_t i = 0; i < VEC_COMPLEX; i++) {
                vec_store(transposed + (column + i) * rows + row, v[row + i]);
            }
        }
    }
    for (size_t row = 0; row < rows; row += VEC_COMPLEX) {
        transform_columns(transposed + row, columns, rows, sign, v);
#pragma GCC unroll 16
        for (size_t column = 0; column < columns; column++) {
            vec_store(out + column * rows + row, v[column]);
        }
    }
}

#define DEFINE(name, size, sign)                                                                   \
    static void name(const struct cabc_twiddles *twiddles, const float complex *in,                \
                     float complex *out)                                                           \
    {                                                                                              \
        transform(twiddles, size, sign, in, out);                                                  \
    }

DEFINE(forward_64, 64, 1)
DEFINE(forward_128, 128, 1)
DEFINE(forward_256, 256, 1)
DEFINE(inverse_64, 64, -1)
DEFINE(inverse_128, 128, -1)
DEFINE(inverse_256, 256, -1)

const struct cabc_small_ffts CABC_SIMD_NAME(cabc_small_ffts) = {
    .forward = {forward_64, forward_128, forward_256},
    .inverse = {inverse_64, inverse_128, inverse_256},
};
