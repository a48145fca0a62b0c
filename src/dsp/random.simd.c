#include "dsp/random.h"

#include "dsp/vec.h"

typedef uint32_t vec_bits __attribute__((vector_size(sizeof(vec))));

/* As many of the generators as fit in a vector. */
struct lanes {
    vec_bits word[4];
};

static inline struct lanes load_lanes(const struct cabc_random *random, size_t first)
{
    return (struct lanes){{
        (vec_bits)vec_load(&random->state[0][first]),
        (vec_bits)vec_load(&random->state[1][first]),
        (vec_bits)vec_load(&random->state[2][first]),
        (vec_bits)vec_load(&random->state[3][first]),
    }};
}

static inline void store_lanes(struct cabc_random *random, size_t first, struct lanes lanes)
{
    for (size_t i = 0; i < 4; i++) {
        vec_store(&random->state[i][first], (vec)lanes.word[i]);
    }
}

static inline vec_bits rotate_left(vec_bits x, unsigned places)
{
    return x << places | x >> (32 - places);
}

static inline vec_bits next(struct lanes *lanes)
{
    vec_bits *s = lanes->word;
    const vec_bits result = rotate_left(s[0] + s[3], 7) + s[0];
    const vec_bits shifted = s[1] << 9;
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= shifted;
    s[3] = rotate_left(s[3], 11);
    return result;
}

static void words(struct cabc_random *random, size_t blocks, uint8_t *out)
{
    for (size_t first = 0; first < CABC_RANDOM_LANES; first += VEC_FLOATS) {
        struct lanes lanes = load_lanes(random, first);
        for (size_t block = 0; block < blocks; block++) {
            const size_t word = block * CABC_RANDOM_LANES + first;
            vec_store(out + word * sizeof(uint32_t), (vec)next(&lanes));
        }
        store_lanes(random, first, lanes);
    }
}

/* -log(u) for a uniform u, which reaches down to 2^-32. With u = m * 2^e and m near 1,
 * log(m) = 2 atanh((m - 1) / (m + 1)), whose series is good to 1e-7 after four terms. */
static inline vec exponential(vec_bits bits)
{
    const vec u = (__builtin_convertvector((vec_int)(bits >> 1), vec) + 0.5f) * 0x1p-31f;
    const vec_int exponent = ((vec_int)u - (vec_int)vec_splat(0.70710678f)) >> 23;
    const vec m = (vec)((vec_int)u - exponent * (1 << 23));
    const vec t = (m - 1) / (m + 1);
    const vec t2 = t * t;
    const vec log_m = t * (2 + t2 * (2.0f / 3 + t2 * (2.0f / 5 + t2 * (2.0f / 7))));
    return vec_abs(log_m + __builtin_convertvector(exponent, vec) * 0.69314718f);
}

/* Box and Muller's method. The angle is drawn within a quarter turn, where short series are good to
 * 4e-7; two more bits then pick the quarter. */
static void gaussian(struct cabc_random *random, float power, size_t blocks, float complex *out)
{
    for (size_t first = 0; first < CABC_RANDOM_LANES; first += VEC_FLOATS) {
        struct lanes lanes = load_lanes(random, first);
        for (size_t block = 0; block < blocks; block++) {
            const vec_bits bits = next(&lanes);
            const vec length = vec_sqrt(power * exponential(next(&lanes)));
            const vec radius = (vec)((vec_bits)length | bits << 31);
            const vec x = __builtin_convertvector((vec_int)bits, vec) * (CABC_PI_F / 4 * 0x1p-31f);
            const vec x2 = x * x;
            const vec sine = x * (1 - x2 * (1.0f / 6 - x2 * (1.0f / 120 - x2 * (1.0f / 5040))));
            const vec cosine =
                1 - x2 * (0.5f - x2 * (1.0f / 24 - x2 * (1.0f / 720 - x2 * (1.0f / 40320))));
            const vec_int swapped = (bits & 2) == 0;
            const vec re = radius * vec_select(swapped, sine, cosine);
            const vec im = radius * vec_select(swapped, cosine, sine);
            float complex *values = out + block * CABC_RANDOM_LANES + first;
            vec_store(values, vec_zip_low(re, im));
            vec_store(values + VEC_COMPLEX, vec_zip_high(re, im));
        }
        store_lanes(random, first, lanes);
    }
}

const struct cabc_random_kernels CABC_SIMD_NAME(cabc_random_kernels) = {
    .words = words,
    .gaussian = gaussian,
};
