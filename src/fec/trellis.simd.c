#include "fec/trellis.h"

#include "dsp/vec_bytes.h"

enum {
    PARTS = TRELLIS_STATES / VEC_BYTES,
    SIDE_BY_SIDE = TRELLIS_STRETCHES / PARTS, /* as many as the registers hold */
    /* Between rescalings. Even on pure noise the best path gains under 100 in so many steps, which
     * leaves the others enough of a byte. */
    ROUND = 2 * TRELLIS_MEMORY,
};

struct paths {
    vec_bytes part[PARTS];
};

VEC_INLINE vec_int price_steps(const int8_t *soft)
{
    typedef int16_t vec_pairs __attribute__((vector_size(2 * VEC_FLOATS)));
    vec_pairs pairs;
    memcpy(&pairs, soft, sizeof pairs);
    const vec_int both = __builtin_convertvector(pairs, vec_int);
    const vec_int first = ((both & 0xff) ^ 0x80) - 0x80;
    const vec_int second = both >> 8;
    const vec_int if_zeros = (first & (first > 0)) + (second & (second > 0));
    const vec_int low = if_zeros | (if_zeros - first) << 8;
    return low | (low - second * 0x101) << 16;
}

static void price(const int8_t *soft, size_t count, uint32_t *branch_costs)
{
    size_t step = 0;
    for (; step + VEC_FLOATS <= count; step += VEC_FLOATS) {
        vec_store(branch_costs + step, (vec)price_steps(soft + 2 * step));
    }
    int8_t rest[2 * VEC_FLOATS] = {0};
    memcpy(rest, soft + 2 * step, 2 * (count - step));
    vec_store(branch_costs + step, (vec)price_steps(rest));
}

/* Add, compare and select for all states. Returns the decisions. */
VEC_INLINE uint64_t advance(struct paths *paths, const struct cabc_trellis_run *run, unsigned phase,
                            uint32_t branch_costs)
{
    const struct paths old = *paths;
    const unsigned distance = 1U << phase;
    uint64_t crossed = 0;
#pragma GCC unroll 4
    for (unsigned part = 0; part < PARTS; part++) {
        const vec_bytes output = bytes_load(run->output[phase][0] + part * VEC_BYTES);
        const vec_bytes complement = bytes_load(run->output[phase][1] + part * VEC_BYTES);
        const vec_bytes other = distance < VEC_BYTES ? bytes_exchange(old.part[part], distance)
                                                     : old.part[part ^ distance / VEC_BYTES];
        const vec_bytes staying = bytes_add(old.part[part], bytes_pick(branch_costs, output));
        const vec_bytes crossing = bytes_add(other, bytes_pick(branch_costs, complement));
        paths->part[part] = bytes_min(staying, crossing);
        crossed |= bytes_equal(paths->part[part], crossing) << part * VEC_BYTES;
    }
    return crossed;
}

VEC_INLINE void rescale(struct paths *paths)
{
    vec_bytes least = paths->part[0];
#pragma GCC unroll 4
    for (unsigned part = 1; part < PARTS; part++) {
        least = bytes_min(least, paths->part[part]);
    }
#pragma GCC unroll 6
    for (unsigned distance = 1; distance < VEC_BYTES; distance *= 2) {
        least = bytes_min(least, bytes_exchange(least, distance));
    }
#pragma GCC unroll 4
    for (unsigned part = 0; part < PARTS; part++) {
        paths->part[part] -= least;
    }
}

VEC_INLINE void run_stretches(const struct cabc_trellis_run *run, size_t first, size_t count,
                              size_t steps, size_t stride, size_t spacing)
{
    const uint32_t *branch_costs = run->branch_costs + first * stride;
    uint64_t *decisions = run->decisions + first;
    struct paths paths[TRELLIS_STRETCHES] = {0};
    if (first == 0) {
        memcpy(&paths[0], run->first_costs, sizeof paths[0]);
    }
    for (size_t done = 0; done < steps; done += ROUND) {
#pragma GCC unroll 12
        for (unsigned step = 0; step < ROUND; step++) {
#pragma GCC unroll 4
            for (size_t i = 0; i < count; i++) {
                decisions[(done + step) * spacing + i] = advance(
                    &paths[i], run, step % TRELLIS_MEMORY, branch_costs[i * stride + done + step]);
            }
        }
#pragma GCC unroll 4
        for (size_t i = 0; i < count; i++) {
            rescale(&paths[i]);
        }
    }
}

static void run_one(const struct cabc_trellis_run *run, size_t steps)
{
    run_stretches(run, 0, 1, steps, 0, 1);
}

static void run_all(const struct cabc_trellis_run *run, size_t steps, size_t stride)
{
    for (size_t end = TRELLIS_STRETCHES; end > 0; end -= SIDE_BY_SIDE) {
        run_stretches(run, end - SIDE_BY_SIDE, SIDE_BY_SIDE, steps, stride, TRELLIS_STRETCHES);
    }
}

static inline void put_group(uint64_t bits, size_t first_step, uint8_t *bytes)
{
    for (size_t i = 0; i < TRELLIS_GROUP / 8; i++) {
        bytes[first_step / 8 + i] = (uint8_t)(bits >> 8 * i);
    }
}

/* After each six steps, a state's index is the six bits that led to it. The type is a word for one
 * stretch, or a vector of them. */
#define TRACE_GROUP(type, decisions, state, bits)                                                  \
    _Pragma("GCC unroll 24") for (unsigned back = 0; back < TRELLIS_GROUP; back++)                 \
    {                                                                                              \
        const unsigned step = TRELLIS_GROUP - 1 - back;                                            \
        type crossed;                                                                              \
        memcpy(&crossed, (decisions) + step * sizeof crossed / sizeof(uint64_t), sizeof crossed);  \
        if (back % TRELLIS_MEMORY == 0) {                                                          \
            (bits) = (bits) << TRELLIS_MEMORY | (state);                                           \
        }                                                                                          \
        (state) ^= (crossed >> (state)&1) << step % TRELLIS_MEMORY;                                \
    }

static void trace_one(const uint64_t *decisions, size_t steps, uint8_t *bytes)
{
    uint64_t state = 0;
    for (size_t first = steps; first > 0;) {
        uint64_t bits = 0;
        first -= TRELLIS_GROUP;
        TRACE_GROUP(uint64_t, decisions + first, state, bits)
        put_group(bits, first, bytes);
    }
}

static void trace_all(const uint64_t *decisions, size_t steps, size_t stride, uint8_t *bytes)
{
    typedef uint64_t words __attribute__((vector_size(TRELLIS_STRETCHES * sizeof(uint64_t))));
    words state = {0};
    for (size_t first = steps; first > 0;) {
        words bits = {0};
        first -= TRELLIS_GROUP;
        TRACE_GROUP(words, decisions + first * TRELLIS_STRETCHES, state, bits)
#pragma GCC unroll 4
        for (size_t i = 0; i < TRELLIS_STRETCHES; i++) {
            put_group(bits[i], i * stride + first, bytes);
        }
    }
}

const struct cabc_trellis_kernels CABC_SIMD_NAME(cabc_trellis_kernels) = {
    .price = price,
    .run_one = run_one,
    .run_all = run_all,
    .trace_one = trace_one,
    .trace_all = trace_all,
};
