#include "fec/viterbi.h"

#include "base/arena.h"
#include "base/numeric.h"
#include "fec/trellis.h"

#include <string.h>

enum {
    /* Paths forget where they began within this many steps, even when punctured to rate 5/6. A
     * stretch starts so much early, and is traced back from so much beyond its end. */
    MERGE_STEPS = 6 * TRELLIS_GROUP,
    LEAST_SPLIT_BITS = 4 * MERGE_STEPS,
    /* Beyond the input: enough to round each stretch up, and for the last trace to start in. */
    PADDING = (TRELLIS_STRETCHES + 2) * TRELLIS_GROUP + MERGE_STEPS,
    UNLIKELY_START = 200,
};

struct cabc_viterbi {
    struct cabc_trellis_run run;
    struct cabc_arena arena;
    const struct cabc_trellis_kernels *kernels;
    uint8_t *bytes;
};

static void list_outputs(struct cabc_trellis_run *run)
{
    for (unsigned phase = 0; phase < TRELLIS_MEMORY; phase++) {
        for (unsigned state = 0; state < TRELLIS_STATES; state++) {
            /* Bit 6 - d is the input d steps ago. On the branch that stays, the newest and the
             * oldest input are the same. */
            const unsigned history = (state | state << TRELLIS_MEMORY) >> phase;
            run->output[phase][0][state] =
                (uint8_t)(__builtin_parity(history & 0133) | __builtin_parity(history & 0171) << 1);
            run->output[phase][1][state] = run->output[phase][0][state] ^ 3;
        }
    }
}

struct cabc_viterbi *cabc_viterbi_create(size_t max_bits, enum cabc_simd simd,
                                         struct cabc_error *error)
{
    struct cabc_arena arena = {0};
    struct cabc_viterbi *viterbi = cabc_arena_alloc(&arena, 1, sizeof *viterbi);
    if (viterbi != NULL) {
        viterbi->run.branch_costs = cabc_arena_alloc(&arena, max_bits + PADDING, sizeof(uint32_t));
        viterbi->run.decisions = cabc_arena_alloc(
            &arena, max_bits + PADDING + TRELLIS_STRETCHES * MERGE_STEPS, sizeof(uint64_t));
        viterbi->bytes = cabc_arena_alloc(&arena, (max_bits + PADDING) / 8, 1);
    }
    if (viterbi == NULL || arena.failed) {
        cabc_arena_free(&arena);
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    viterbi->arena = arena;
    viterbi->kernels = CABC_SIMD_PICK(cabc_trellis_kernels, simd);
    list_outputs(&viterbi->run);
    return viterbi;
}

void cabc_viterbi_destroy(struct cabc_viterbi *viterbi)
{
    if (viterbi != NULL) {
        cabc_arena_free(&viterbi->arena);
    }
}

static size_t whole_groups(size_t steps)
{
    return (steps + TRELLIS_GROUP - 1) / TRELLIS_GROUP * TRELLIS_GROUP;
}

/* Each stretch but the first spends its first steps forgetting its start. */
static size_t stride_for(size_t steps, size_t overlap)
{
    return whole_groups((steps - overlap + TRELLIS_STRETCHES - 1) / TRELLIS_STRETCHES);
}

/* Gives each stretch its first decisions from the one before, and clears those from step `end` on.
 */
static void join_stretches(uint64_t *decisions, size_t stride, size_t end)
{
    for (size_t i = 0; i < TRELLIS_STRETCHES; i++) {
        for (size_t step = 0; step < MERGE_STEPS && i > 0; step++) {
            decisions[step * TRELLIS_STRETCHES + i] =
                decisions[(stride + step) * TRELLIS_STRETCHES + i - 1];
        }
        for (size_t step = end - CABC_MIN(end, i * stride); step < stride + MERGE_STEPS; step++) {
            decisions[step * TRELLIS_STRETCHES + i] = 0;
        }
    }
}

void cabc_viterbi_decode(struct cabc_viterbi *viterbi, const int8_t *soft, size_t bits,
                         enum cabc_trellis trellis, uint8_t *decoded)
{
    const struct cabc_trellis_kernels *kernels = viterbi->kernels;
    struct cabc_trellis_run *run = &viterbi->run;
    const bool terminated = trellis == CABC_TRELLIS_TERMINATED;
    const bool split = bits >= LEAST_SPLIT_BITS;

    /* Six free steps after an open end bring the best path to every state. */
    const size_t needed = whole_groups(bits + (terminated ? 0 : TRELLIS_MEMORY));
    const size_t stride = split ? stride_for(needed, MERGE_STEPS) : 0;
    const size_t steps = split ? TRELLIS_STRETCHES * stride + MERGE_STEPS : needed;
    kernels->price(soft, bits, run->branch_costs);
    memset(run->branch_costs + bits, 0, (steps - bits) * sizeof *run->branch_costs);
    memset(run->first_costs, terminated ? UNLIKELY_START : 0, sizeof run->first_costs);
    run->first_costs[0] = 0;
    /* After a terminated end, the trace stays in state zero. */
    const size_t decided = terminated ? bits : steps;
    if (split) {
        kernels->run_all(run, stride + MERGE_STEPS, stride);
        join_stretches(run->decisions, stride, decided);
        kernels->trace_all(run->decisions, stride + MERGE_STEPS, stride, viterbi->bytes);
    } else {
        kernels->run_one(run, steps);
        memset(run->decisions + decided, 0, (steps - decided) * sizeof *run->decisions);
        kernels->trace_one(run->decisions, steps, viterbi->bytes);
    }
    memcpy(decoded, viterbi->bytes, (bits + 7) / 8);
    if (bits % 8 != 0) {
        decoded[bits / 8] &= (uint8_t)((1U << bits % 8) - 1);
    }
}
