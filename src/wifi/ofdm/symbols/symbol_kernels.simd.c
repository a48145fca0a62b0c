#include "wifi/ofdm/symbols/symbol_kernels.h"

#include "detect/constellation.h"
#include "dsp/kernels.h"
#include "dsp/vec.h"

static void correct(const float complex *raw, const struct cabc_antenna_sync *antenna,
                    const float complex *carrier, cabc_scalar factor, size_t count,
                    float complex *out)
{
    /* Taking out the image and multiplying by the factor come to one linear map of I and Q. */
    const float along = crealf(antenna->image);
    const float across = cimagf(antenna->image);
    const vec own = vec_splat_complex(cabc_complex(1 - along, 1 + along));
    const vec real = vec_splat((float)creal(factor) * antenna->scale);
    const vec imag = vec_conj(vec_splat(-(float)cimag(factor) * antenna->scale));
    const vec straight = real * own - imag * across;
    const vec swapped = imag * vec_swap(own) - real * across;
    const vec dc = vec_splat_complex(antenna->dc);
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        const vec x = vec_load(raw + i) - dc;
        const vec mapped = x * straight + vec_swap(x) * swapped;
        vec_store(out + i, vec_clamp(vec_multiply(mapped, vec_load(carrier + i)), CABC_MOST_MIXED));
    }
}

static void remove_lag(const float complex *last, const float complex *step, size_t bins,
                       size_t rows, float complex *lag, float complex *y)
{
    for (size_t bin = 0; bin < bins; bin += VEC_COMPLEX) {
        const vec response = vec_multiply(vec_load(last + bin), vec_load(step + bin));
        vec_store(lag + bin, response);
        for (size_t i = bin; i < rows * bins; i += bins) {
            vec_store(y + i, vec_multiply_conj(vec_load(y + i), response));
        }
    }
}

static void resend(const float complex *x, const float complex *lag, float scale,
                   const float complex *h, const struct cabc_extent *extent,
                   float complex *const *source, float complex *const *expected)
{
    const struct cabc_extent size = *extent;
    for (size_t s = 0; s < size.streams; s++, x += size.bins) {
        float complex *sent = source[s];
        for (size_t bin = 0; bin < size.bins; bin += VEC_COMPLEX) {
            vec_store(sent + bin, vec_multiply(scale * vec_load(x + bin), vec_load(lag + bin)));
        }
        for (size_t row = 0; row < size.rows; row++, h += size.bins) {
            float complex *sum = expected[row];
            for (size_t bin = 0; bin < size.bins; bin += VEC_COMPLEX) {
                const vec part = vec_multiply(vec_load(sent + bin), vec_load(h + bin));
                vec_store(sum + bin, s == 0 ? part : part + vec_load(sum + bin));
            }
        }
    }
}

static inline vec power_of(const float complex *h, size_t bins, size_t rows)
{
    vec power = {0};
    for (size_t row = 0; row < rows; row++) {
        power += vec_power(vec_load(h + row * bins));
    }
    return power;
}

/* Stores one float per complex value, from lanes that hold it twice. */
static inline void store_singles(float *to, vec pairs)
{
    const vec singles = vec_even(pairs, pairs);
    memcpy(to, &singles, sizeof singles / 2);
}

static void weigh_one(const float complex *h, size_t bins, size_t rows, float complex *weights,
                      float *gain)
{
    for (size_t bin = 0; bin < bins; bin += VEC_COMPLEX) {
        const vec power = power_of(h + bin, bins, rows) + CABC_TINY;
        const vec inverse = vec_conj(1 / power);
        for (size_t i = bin; i < rows * bins; i += bins) {
            vec_store(weights + i, vec_load(h + i) * inverse);
        }
        store_singles(gain + bin, power);
    }
}

/* A row of (H'H + noise I)^-1 H' lies along h, less a share of the other stream's response. */
static void weigh_against(const float complex *h, const float complex *other, size_t bins,
                          size_t rows, float noise_power, float complex *weights, float *gain)
{
    for (size_t bin = 0; bin < bins; bin += VEC_COMPLEX) {
        vec overlap = {0};
        for (size_t i = bin; i < rows * bins; i += bins) {
            overlap += vec_multiply_conj(vec_load(h + i), vec_load(other + i));
        }
        const vec share = overlap / (power_of(other + bin, bins, rows) + noise_power);
        vec power = vec_power(share) * noise_power + CABC_TINY;
        for (size_t i = bin; i < rows * bins; i += bins) {
            const vec direction = vec_load(h + i) - vec_multiply(vec_load(other + i), share);
            vec_store(weights + i, direction);
            power += vec_power(direction);
        }
        const vec inverse = vec_conj(1 / power);
        for (size_t i = bin; i < rows * bins; i += bins) {
            vec_store(weights + i, vec_load(weights + i) * inverse);
        }
        store_singles(gain + bin, power);
    }
}

static void weigh(const float complex *h, const struct cabc_extent *extent, float noise_power,
                  float complex *weights, float *gain)
{
    const size_t bins = extent->bins;
    const size_t rows = extent->rows;
    const size_t second = rows * bins;
    if (extent->streams == 1) {
        weigh_one(h, bins, rows, weights, gain);
    } else {
        weigh_against(h, h + second, bins, rows, noise_power, weights, gain);
        weigh_against(h + second, h, bins, rows, noise_power, weights + second, gain + bins);
    }
}

static void combine(const float complex *y, const float complex *weights, size_t bins, size_t rows,
                    float complex *out)
{
    for (size_t bin = 0; bin < bins; bin += VEC_COMPLEX) {
        vec sum = vec_multiply(vec_load(y + bin), vec_load(weights + bin));
        for (size_t i = bin + bins; i < rows * bins; i += bins) {
            sum += vec_multiply(vec_load(y + i), vec_load(weights + i));
        }
        vec_store(out + bin, sum);
    }
}

static struct cabc_projection predict(const float complex *y, const float complex *h,
                                      const float complex *x, const struct cabc_extent *extent,
                                      float complex *m)
{
    const size_t bins = extent->bins;
    const size_t size = extent->rows * bins;
    const size_t streams = extent->streams;
    vec correlation = {0};
    vec energy = {0};
    for (size_t row = 0; row < size; row += bins) {
        for (size_t bin = 0; bin < bins; bin += VEC_COMPLEX) {
            vec sum = vec_multiply(vec_load(h + row + bin), vec_load(x + bin));
            for (size_t s = 1; s < streams; s++) {
                sum +=
                    vec_multiply(vec_load(h + s * size + row + bin), vec_load(x + s * bins + bin));
            }
            correlation += vec_multiply_conj(vec_load(y + row + bin), sum);
            energy += sum * sum;
            vec_store(m + row + bin, sum);
        }
    }
    return (struct cabc_projection){vec_sum_complex(correlation), vec_sum(energy)};
}

static float subtract(const float complex *y, cabc_scalar rotation,
                      const struct cabc_extent *extent, float complex *m, float *bin_error)
{
    const size_t bins = extent->bins;
    const size_t size = extent->rows * bins;
    const vec rotations = vec_splat_complex(rotation);
    vec total = {0};
    for (size_t bin = 0; bin < bins; bin += VEC_COMPLEX) {
        const vec_int used = power_of(m + bin, bins, extent->rows) > 0;
        vec squares = {0};
        for (size_t i = bin; i < size; i += bins) {
            const vec left = vec_multiply(vec_load(y + i), rotations) - vec_load(m + i);
            const vec kept = vec_select(used, left, (vec){0});
            vec_store(m + i, kept);
            squares += kept * kept;
        }
        vec_store(bin_error + 2 * bin, vec_load(bin_error + 2 * bin) + squares);
        total += squares;
    }
    return vec_sum(total);
}

static float slice(const float complex *values, cabc_scalar rotation, unsigned point_bits,
                   size_t count, float complex *points)
{
    const struct cabc_axis axis = cabc_source_axis(point_bits);
    const vec spacing =
        vec_splat_complex(cabc_complex(axis.spacing, point_bits == CABC_BPSK ? 0 : axis.spacing));
    const vec rotations = vec_splat_complex(rotation);
    vec squares = {0};
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        const vec value = vec_multiply(vec_load(values + i), rotations);
        const vec place = vec_clamp(value * (1 / axis.spacing), axis.middle) + axis.middle;
        const vec point = (vec_round(place) - axis.middle) * spacing;
        vec_store(points + i, point);
        squares += (value - point) * (value - point);
    }
    return vec_sum(squares);
}

/* exp(-x) for x >= 0, to within 0.01. */
static inline vec decay(vec x)
{
    vec y = vec_max(1 - x * (1.0f / 32), (vec){0});
#pragma GCC unroll 5
    for (size_t i = 0; i < 5; i++) {
        y *= y;
    }
    return y;
}

/* On each axis, in units of the spacing: the nearest level and its two neighbours. Where the error
 * reaches further, the levels may as well be Gaussian. */
static void expect(const struct cabc_ppdu_points *points, float noise_power, unsigned point_bits,
                   size_t count, float complex *mean, float complex *variance)
{
    const struct cabc_axis axis = cabc_source_axis(point_bits);
    const vec spacing =
        vec_splat_complex(cabc_complex(axis.spacing, point_bits == CABC_BPSK ? 0 : axis.spacing));
    const vec rotations = vec_splat_complex(points->rotation / axis.spacing);
    const float power = axis.middle * (axis.middle + 1) / 3;
    const float least_precision = axis.bits == 1 ? 0 : 2;
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        vec gain = {0};
        memcpy(&gain, points->gain + i, sizeof gain / 2);
        const vec precision =
            vec_zip_low(gain, gain) * (2 * axis.spacing * axis.spacing / noise_power);
        const vec value = vec_clamp(vec_multiply(vec_load(points->values + i), rotations), 1e3f);
        const vec level = vec_round(vec_clamp(value, axis.middle) + axis.middle) - axis.middle;
        const vec up =
            vec_select(level < axis.middle, decay(precision * (0.5f - value + level)), (vec){0});
        const vec down =
            vec_select(level > -axis.middle, decay(precision * (0.5f + value - level)), (vec){0});
        const vec share = 1 / (1 + up + down);
        const vec step = (up - down) * share;
        const vec gaussian = power / (1 + power * precision);
        const vec_int is_sharp = precision > least_precision;
        const vec spread =
            vec_select(is_sharp, (up + down) * share - step * step, gaussian) * spacing * spacing;
        const vec centre = vec_select(is_sharp, level + step, value * precision * gaussian);
        vec_store(mean + i, vec_clamp(centre, axis.middle) * spacing);
        vec_store(variance + i, (spread + vec_swap(spread)) * vec_splat_complex(1));
    }
}

const struct cabc_symbol_kernels CABC_SIMD_NAME(cabc_symbol_kernels) = {
    .correct = correct,
    .remove_lag = remove_lag,
    .resend = resend,
    .weigh = weigh,
    .combine = combine,
    .predict = predict,
    .subtract = subtract,
    .slice = slice,
    .expect = expect,
};
