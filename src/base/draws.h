/* Single random draws. Each part of a simulation has a stream of its own, so that changing one
 * setting leaves the others' draws alone. */
#ifndef CABC_BASE_DRAWS_H
#define CABC_BASE_DRAWS_H

#include "base/numeric.h"

#include <stdint.h>

enum cabc_draw_stream {
    CABC_DRAWS_PATHS,
    CABC_DRAWS_PACKETS,
    CABC_DRAWS_PHASE_NOISE,
    CABC_DRAWS_TAG,
    CABC_DRAWS_NOISE,
    CABC_DRAWS_DELAYS,
    CABC_DRAWS_ROUTERS,
    CABC_DRAWS_BEACONS,
    CABC_DRAWS_TRAFFIC,
    CABC_DRAWS_PAYLOAD,
    CABC_DRAWS_PLACEMENT,
};

struct cabc_draws {
    uint64_t state;
};

#define CABC_DRAW_STEP 0x9e3779b97f4a7c15

/* SplitMix64. */
static inline uint64_t cabc_draw_bits(struct cabc_draws *draws)
{
    uint64_t z = draws->state += CABC_DRAW_STEP;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return z ^ z >> 31;
}

static inline struct cabc_draws cabc_draws_of(int64_t seed, enum cabc_draw_stream stream)
{
    struct cabc_draws mixer = {(uint64_t)seed << 8 | stream};
    return (struct cabc_draws){cabc_draw_bits(&mixer)};
}

static inline void cabc_draws_skip(struct cabc_draws *draws, uint64_t count)
{
    draws->state += count * CABC_DRAW_STEP;
}

/* A seed for each of several like parts, such as tags. The first has the simulation's own. */
static inline int64_t cabc_seed_of_part(int64_t seed, size_t part)
{
    struct cabc_draws mixer = {(uint64_t)seed << 16 ^ part};
    return part == 0 ? seed : (int64_t)(cabc_draw_bits(&mixer) >> 1);
}

/* Between 0 and 1, and never either. */
static inline double cabc_draw_uniform(struct cabc_draws *draws)
{
    return ((double)(cabc_draw_bits(draws) >> 12) + 0.5) * 0x1p-52;
}

static inline float complex cabc_draw_phasor(struct cabc_draws *draws)
{
    return cabc_phasor((float)(2 * CABC_PI * cabc_draw_uniform(draws)));
}

/* Real, of unit variance, from two draws (Box and Muller). */
static inline float cabc_draw_normal(struct cabc_draws *draws)
{
    const float size = sqrtf(-2 * logf((float)cabc_draw_uniform(draws)));
    return size * cosf((float)(2 * CABC_PI * cabc_draw_uniform(draws)));
}

/* Circular, of unit mean power. */
static inline float complex cabc_draw_gaussian(struct cabc_draws *draws)
{
    const float size = (float)sqrt(-log(cabc_draw_uniform(draws)));
    return size * cabc_draw_phasor(draws);
}

#endif
