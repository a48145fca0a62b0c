/* The Viterbi decoder's two passes over the trellis.
 *
 * The 64 path costs are bytes, and are updated in place: the input bit of step t takes bit t mod 6
 * of the state's index, where it replaces the oldest. So a state's two predecessors are itself and
 * the state that differs in that bit, and a step needs one exchange of lanes. */
#ifndef CABC_FEC_TRELLIS_H
#define CABC_FEC_TRELLIS_H

#include "dsp/simd.h"

#include <stddef.h>
#include <stdint.h>

enum {
    TRELLIS_MEMORY = 6,
    TRELLIS_STATES = 1 << TRELLIS_MEMORY,
    TRELLIS_GROUP =
        24, /* steps come in multiples of this: whole rounds of the index, whole bytes */
    /* Each step waits on the one before, so this many stretches of a long input run side by side.
     */
    TRELLIS_STRETCHES = 4,
};

struct cabc_trellis_run {
    /* Per phase and state: the two coded bits of the branch that stays, generator 133's lowest, and
     * of the other branch, which are their complement. */
    _Alignas(64) uint8_t output[TRELLIS_MEMORY][2][TRELLIS_STATES];
    _Alignas(64) uint8_t
        first_costs[TRELLIS_STATES]; /* of the first stretch; the rest start level */
    uint32_t *branch_costs;          /* per step: a byte for each pair of coded bits */
    uint64_t *decisions;             /* per step and state: 1 if the branch that crosses won */
};

struct cabc_trellis_kernels {
    /* A branch costs the sizes of the soft bits that it contradicts. Fills `count` steps, and up to
     * 16 more. */
    void (*price)(const int8_t *soft, size_t count, uint32_t *branch_costs);

    void (*run_one)(const struct cabc_trellis_run *run, size_t steps);

    /* Runs stretches of `steps` that begin `stride` apart. Their decisions are interleaved. */
    void (*run_all)(const struct cabc_trellis_run *run, size_t steps, size_t stride);

    /* Trace the same stretches back from state zero, and write a bit for each step. Where two
     * overlap, the later stands. */
    void (*trace_one)(const uint64_t *decisions, size_t steps, uint8_t *bytes);
    void (*trace_all)(const uint64_t *decisions, size_t steps, size_t stride, uint8_t *bytes);
};

CABC_SIMD_DECLARE(struct cabc_trellis_kernels, cabc_trellis_kernels);

#endif
