#include "tag/read/path_kernels.h"

#include "dsp/vec.h"
#include "tag/read/path_memory.h"

enum {
    ROW_VECTORS = CABC_DELAYS / VEC_COMPLEX,
};

/* A tap is left out once the others explain all but this share of it. */
static const float LEAST_INNOVATION = 0.03f;

/* A coordinate whose power is this many times its noise is real, however unlikely beforehand. */
static const float SURE_RATIO = 5;

/* The tap that is likeliest to add most, or CABC_DELAYS if all are explained. Each score carries
 * its tap in its lowest bits, so that one maximum finds both. */
static inline size_t next_pivot(const float *likely, const float *innovation, float least)
{
    vec best = {0};
    for (size_t i = 0; i < CABC_DELAYS; i += VEC_FLOATS) {
        const vec left = vec_load(innovation + i);
        const vec_int score = (vec_int)(left * vec_load(likely + i) + CABC_TINY);
        const vec_int marked = (score & -CABC_DELAYS) | (vec_lanes() + (int)i);
        best = vec_max(best, vec_select(left > least, (vec)marked, (vec){0}));
    }
    const vec_int most = (vec_int)vec_max_of(best);
    return most[0] > 0 ? (size_t)most[0] % CABC_DELAYS : CABC_DELAYS;
}

/* Gram-Schmidt: takes the first `count` rows out of `start`, each by the conjugate of its
 * correlation at the tap, and scales what is left into the next row. */
VEC_INLINE void orthonormalise(const float complex *start,
                               const struct cabc_tap_matrix *correlation, size_t tap, size_t count,
                               float scale, struct cabc_tap_matrix *rows)
{
    vec by_real[ROW_VECTORS];
    vec by_imag[ROW_VECTORS];
#pragma GCC unroll 8
    for (size_t v = 0; v < ROW_VECTORS; v++) {
        by_real[v] = vec_load(start + v * VEC_COMPLEX);
        by_imag[v] = (vec){0};
    }
    for (size_t j = 0; j < count; j++) {
#pragma GCC unroll 8
        for (size_t v = 0; v < ROW_VECTORS; v++) {
            const vec row = vec_load(rows->row[j] + v * VEC_COMPLEX);
            by_real[v] -= row * crealf(correlation->row[j][tap]);
            by_imag[v] -= row * cimagf(correlation->row[j][tap]);
        }
    }
#pragma GCC unroll 8
    for (size_t v = 0; v < ROW_VECTORS; v++) {
        vec_store(rows->row[count] + v * VEC_COMPLEX,
                  scale * (by_real[v] + vec_conj(vec_swap(by_imag[v]))));
    }
}

static void conjugate_transpose(const struct cabc_tap_matrix *from, struct cabc_tap_matrix *to)
{
    for (size_t row = 0; row < CABC_DELAYS; row += VEC_COMPLEX) {
        for (size_t column = 0; column < CABC_DELAYS; column += VEC_COMPLEX) {
            vec square[VEC_COMPLEX];
#pragma GCC unroll 8
            for (size_t i = 0; i < VEC_COMPLEX; i++) {
                square[i] = vec_conj(vec_load(&from->row[row + i][column]));
            }
            vec_transpose_complex(square);
#pragma GCC unroll 8
            for (size_t i = 0; i < VEC_COMPLEX; i++) {
                vec_store(&to->row[column + i][row], square[i]);
            }
        }
    }
}

static void factorise(const float likely[CABC_DELAYS], struct cabc_path_space *space)
{
    static const float complex impulse[2 * CABC_DELAYS - 1] = {[CABC_DELAYS - 1] = 1};
    const float power = crealf(space->autocorrelation[CABC_DELAYS - 1]);
    struct cabc_tap_matrix correlation; /* of each basis vector with the source at each delay */
    float innovation[CABC_DELAYS];      /* the power of each tap that the basis leaves */
    for (size_t i = 0; i < CABC_DELAYS; i += VEC_FLOATS) {
        vec_store(innovation + i, vec_splat(power));
    }
    size_t rank = 0;
    for (; rank < PATH_COMMON; rank++) {
        const size_t tap = next_pivot(likely, innovation, LEAST_INNOVATION * power);
        if (tap == CABC_DELAYS) {
            break;
        }
        const size_t shift = CABC_DELAYS - 1 - tap;
        const float scale = 1 / sqrtf(innovation[tap]);
        orthonormalise(space->autocorrelation + shift, &correlation, tap, rank, scale,
                       &correlation);
        orthonormalise(impulse + shift, &correlation, tap, rank, scale, &space->to_taps);
        vec prior = {0};
        for (size_t i = 0; i < CABC_DELAYS; i += VEC_FLOATS) {
            const float complex *row = correlation.row[rank] + i;
            const vec explained = vec_powers(vec_load(row), vec_load(row + VEC_COMPLEX));
            vec_store(innovation + i, vec_load(innovation + i) - explained);
            prior += explained * vec_load(likely + i);
        }
        space->prior[rank] = vec_sum(prior) / power;
    }
    space->rank = rank;
    for (; rank < CABC_DELAYS; rank++) {
        memset(correlation.row[rank], 0, sizeof correlation.row[rank]);
        memset(space->to_taps.row[rank], 0, sizeof space->to_taps.row[rank]);
        space->prior[rank] = 0;
    }
    conjugate_transpose(&space->to_taps, &space->from_correlation);
    conjugate_transpose(&correlation, &space->from_taps);
}

static inline cabc_scalar split(const struct cabc_path_space *space, struct cabc_path *path)
{
    const size_t width = space->width;
    vec products = {0};
    for (size_t i = 0; i < width; i += VEC_COMPLEX) {
        products += vec_multiply_conj(vec_load(path->at + i), vec_load(space->direct.at + i));
    }
    const float complex common = vec_sum_complex(products);
    const vec commons = vec_splat_complex(common);
    for (size_t i = 0; i < width; i += VEC_COMPLEX) {
        vec_store(path->at + i,
                  vec_load(path->at + i) - vec_multiply(vec_load(space->direct.at + i), commons));
    }
    return common;
}

static inline vec powers_at(const struct cabc_path *path, size_t i)
{
    return vec_powers(vec_load(path->at + i), vec_load(path->at + i + VEC_COMPLEX));
}

static void denoise(const struct cabc_path_space *space, float variance, struct cabc_path *path)
{
    const size_t width = space->width;
    const float noise = 2 * variance + CABC_TINY * CABC_TINY;
    float expected[CABC_MAX_LINKS * CABC_DELAYS];

    /* The shape's size is fitted to the prior by least squares. The direct path's own coordinates
     * hold less of either. */
    vec along = {0};
    vec squares = {0};
    split(space, path);
    for (size_t i = 0; i < width; i += VEC_FLOATS) {
        const vec freedom = 1 - powers_at(&space->direct, i);
        const vec prior = vec_load(space->prior + i % CABC_DELAYS) * freedom;
        vec_store(expected + i, prior);
        along += prior * (powers_at(path, i) - noise * freedom);
        squares += prior * prior;
    }
    const float size = CABC_MAX(vec_sum(along), 0) / (vec_sum(squares) + CABC_TINY);

    for (size_t i = 0; i < width; i += VEC_FLOATS) {
        const vec signal =
            vec_max(size * vec_load(expected + i), powers_at(path, i) - SURE_RATIO * noise);
        const vec_int is_shape = vec_lanes() + (int)(i % CABC_DELAYS) < (int)space->rank;
        const vec share = vec_select(is_shape, signal / (signal + noise), vec_splat(1));
        float complex *at = path->at + i;
        vec_store(at, vec_load(at) * vec_zip_low(share, share));
        vec_store(at + VEC_COMPLEX, vec_load(at + VEC_COMPLEX) * vec_zip_high(share, share));
    }
    split(space, path);
}

static void guess(const struct cabc_path_space *space, const struct cabc_path *variance,
                  float noise, struct cabc_path *path)
{
    for (size_t i = 0; i < space->width; i += VEC_FLOATS) {
        const vec prior = vec_load(space->prior + i % CABC_DELAYS) * (noise / 4);
        const vec low = vec_max(vec_load(variance->at + i) - noise, (vec){0});
        const vec high = vec_max(vec_load(variance->at + i + VEC_COMPLEX) - noise, (vec){0});
        vec_store(path->at + i, vec_sqrt(low + vec_zip_low(prior, prior)));
        vec_store(path->at + i + VEC_COMPLEX, vec_sqrt(high + vec_zip_high(prior, prior)));
    }
    split(space, path);
}

/* Writes step^i, by doubling. */
VEC_INLINE void list_powers(float complex step, vec powers[ROW_VECTORS])
{
    const vec ones = vec_splat_complex(1);
    vec steps = vec_splat_complex(step);
    powers[0] = ones;
#pragma GCC unroll 4
    for (int bit = 1; bit < VEC_HALVINGS; bit++) {
        const vec factor = vec_select((vec_lanes() >> bit & 1) != 0, steps, ones);
        powers[0] = bit == 1 ? factor : vec_multiply(powers[0], factor);
        steps = vec_multiply(steps, steps);
    }
#pragma GCC unroll 8
    for (size_t v = 1; v < ROW_VECTORS; v++) {
        powers[v] = vec_multiply(powers[v - 1], steps);
    }
}

/* The delay shows as the step in phase from each frequency to the next. */
static void align(const struct cabc_signature *to, const struct cabc_path *from,
                  struct cabc_alignment *alignment)
{
    vec product[ROW_VECTORS + 1] = {0};
    vec energy = {0};
    for (size_t first = 0; first < to->links * CABC_DELAYS; first += CABC_DELAYS) {
#pragma GCC unroll 8
        for (size_t v = 0; v < ROW_VECTORS; v++) {
            const vec values = vec_load(from->at + first + v * VEC_COMPLEX);
            const vec weighed = values * vec_load(to->density + v * VEC_COMPLEX);
            energy += weighed * values;
            product[v] +=
                vec_multiply_conj(vec_load(to->spectrum.at + first + v * VEC_COMPLEX), weighed);
        }
    }
    vec steps = {0};
#pragma GCC unroll 8
    for (size_t v = 0; v < ROW_VECTORS; v++) {
        steps += vec_multiply_conj(vec_next_complex(product[v], product[v + 1]), product[v]);
    }
    vec powers[ROW_VECTORS];
    list_powers(cabc_direction(vec_sum_complex(steps)), powers);
    vec overlaps = {0};
#pragma GCC unroll 8
    for (size_t v = 0; v < ROW_VECTORS; v++) {
        overlaps += vec_multiply_conj(product[v], powers[v]);
    }
    const float complex overlap = vec_sum_complex(overlaps);
    const float per_energy = 1 / (vec_sum(energy) + CABC_TINY);
    const vec gains = vec_splat_complex(overlap * per_energy);
#pragma GCC unroll 8
    for (size_t v = 0; v < ROW_VECTORS; v++) {
        vec_store(alignment->factor + v * VEC_COMPLEX, vec_multiply(powers[v], gains));
    }
    alignment->match = cabc_power(overlap) * per_energy / to->energy;
}

const struct cabc_path_kernels CABC_SIMD_NAME(cabc_path_kernels) = {
    .factorise = factorise,
    .split = split,
    .denoise = denoise,
    .guess = guess,
    .align = align,
};
