#include "dsp/random.h"

#include <string.h>

/* SplitMix64: each call gives a well-mixed function of a counter. */
static uint64_t split_mix(uint64_t *counter)
{
    uint64_t z = *counter += 0x9e3779b97f4a7c15;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return z ^ z >> 31;
}

void cabc_random_seed(struct cabc_random *random, uint64_t seed, uint64_t stream,
                      enum cabc_simd simd)
{
    uint64_t counter = split_mix(&seed) + stream;
    counter = split_mix(&counter);
    random->kernels = CABC_SIMD_PICK(cabc_random_kernels, simd);
    for (size_t word = 0; word < 4; word++) {
        for (size_t lane = 0; lane < CABC_RANDOM_LANES; lane++) {
            random->state[word][lane] = (uint32_t)(split_mix(&counter) >> 32);
        }
    }
}

void cabc_random_bytes(struct cabc_random *random, size_t count, uint8_t *out)
{
    uint8_t last[CABC_RANDOM_LANES * sizeof(uint32_t)];
    const size_t left = count % sizeof last;
    random->kernels->words(random, count / sizeof last, out);
    if (left > 0) {
        random->kernels->words(random, 1, last);
        memcpy(out + count - left, last, left);
    }
}

void cabc_random_gaussian(struct cabc_random *random, float power, size_t count, float complex *out)
{
    float complex last[CABC_RANDOM_LANES];
    const size_t left = count % CABC_RANDOM_LANES;
    random->kernels->gaussian(random, power, count / CABC_RANDOM_LANES, out);
    if (left > 0) {
        random->kernels->gaussian(random, power, 1, last);
        memcpy(out + count - left, last, left * sizeof *out);
    }
}
