#include "fec/bcc.h"

#include "base/numeric.h"
#include "fec/bcc_kernels.h"
#include "fec/bits.h"

enum {
    WORD = BCC_WORD_STEPS,
    /* The longest sum, the check at rate 5/6, reaches 30 steps back. */
    MOST_DELAY = 40,
    /* Erased steps between two blocks, which lead from any state to any other at no cost. */
    JOINT = 8,
    /* A block has a word without failed checks at either end, and its outer half is not believed.
     */
    UNSURE = WORD / 2,
};

/* For one puncturing pattern. */
struct inverse {
    size_t period;
    struct cabc_bcc_sum check; /* zero for a codeword */
    struct cabc_bcc_sum data[BCC_MOST_PERIOD];
};

/* Steps that the Viterbi decoder goes over. */
struct block {
    size_t first;
    size_t end;
    size_t place; /* of the first, among those of all blocks */
};

struct cabc_bcc {
    const struct cabc_bcc_kernels *kernels;
    struct cabc_viterbi *viterbi;
    struct inverse inverse[CABC_CODE_RATES];
    uint64_t *outputs[2];
    uint64_t *syndrome;
    uint64_t *data;
    struct block *block;
    int8_t *joined_soft;
    uint8_t *joined_data;
};

/* A sum of coded bits, and the data bits that it amounts to; bit d is d steps before. */
struct equation {
    uint64_t taps[2];
    uint64_t data;
};

static int earliest_of(const struct equation *equation)
{
    return WORD - 1 - __builtin_clzll(equation->data);
}

/* Gaussian elimination; `pivots` has an equation, or zeros, for each earliest data bit. */
static struct equation reduce(struct equation equation, const struct equation pivots[WORD])
{
    while (equation.data != 0) {
        const struct equation *pivot = &pivots[earliest_of(&equation)];
        if (pivot->data == 0) {
            break;
        }
        equation.taps[0] ^= pivot->taps[0];
        equation.taps[1] ^= pivot->taps[1];
        equation.data ^= pivot->data;
    }
    return equation;
}

static struct cabc_bcc_sum sum_at(const struct equation *equation, size_t phase, size_t period)
{
    struct cabc_bcc_sum sum = {{equation->taps[0], equation->taps[1]}, {0}};
    for (size_t step = phase; step < WORD * CABC_COUNT_OF(sum.steps); step += period) {
        sum.steps[step / WORD] |= (uint64_t)1 << step % WORD;
    }
    return sum;
}

/* Takes in the bits that were sent, from one step of the period backwards, until some of them
 * cancel. That is the shortest check, and by then they give the step's data too. */
static void solve(enum cabc_code_rate rate, size_t phase, struct inverse *inverse)
{
    static const uint64_t generators[2] = {0155, 0117}; /* 133 and 171, the newest bit lowest */
    struct equation pivots[WORD] = {0};
    for (size_t i = 0; i < 2 * MOST_DELAY; i++) {
        const size_t delay = i / 2;
        const size_t step = MOST_DELAY * inverse->period + phase - delay;
        if (!cabc_code_sends(CABC_CODE_BCC, rate, 2 * step + i % 2)) {
            continue;
        }
        struct equation sent = {.data = generators[i % 2] << delay};
        sent.taps[i % 2] = (uint64_t)1 << delay;
        sent = reduce(sent, pivots);
        if (sent.data == 0) {
            /* It ends at the period's first step, the one that sends two bits. */
            inverse->check = phase == 0 ? sum_at(&sent, 0, inverse->period) : inverse->check;
            break;
        }
        pivots[earliest_of(&sent)] = sent;
    }
    const struct equation data = reduce((struct equation){.data = 1}, pivots);
    inverse->data[phase] = sum_at(&data, phase, inverse->period);
}

struct cabc_bcc *cabc_bcc_create(size_t max_data_bits, struct cabc_viterbi *viterbi,
                                 enum cabc_simd simd, struct cabc_arena *arena)
{
    const size_t words = max_data_bits / WORD + 1 + BCC_SLACK_WORDS;
    struct cabc_bcc *bcc = cabc_arena_alloc(arena, 1, sizeof *bcc);
    uint64_t *outputs = cabc_arena_alloc(arena, 2 * (1 + words), sizeof *outputs);
    if (arena->failed) {
        return NULL;
    }
    *bcc = (struct cabc_bcc){
        .kernels = CABC_SIMD_PICK(cabc_bcc_kernels, simd),
        .viterbi = viterbi,
        .outputs = {outputs + 1, outputs + words + 2},
        .syndrome = cabc_arena_alloc(arena, words, sizeof *bcc->syndrome),
        .data = cabc_arena_alloc(arena, words, sizeof *bcc->data),
        .block = cabc_arena_alloc(arena, words, sizeof *bcc->block),
        .joined_soft = cabc_arena_alloc(arena, words, 2 * WORD),
        .joined_data = cabc_arena_alloc(arena, words, WORD / 8),
    };
    for (enum cabc_code_rate rate = 0; rate < CABC_CODE_RATES; rate++) {
        struct inverse *inverse = &bcc->inverse[rate];
        inverse->period = cabc_code_period(rate);
        for (size_t phase = 0; phase < inverse->period; phase++) {
            solve(rate, phase, inverse);
        }
    }
    return bcc;
}

void cabc_bcc_encode(const struct cabc_bcc *bcc, const struct cabc_code *code, const uint8_t *data,
                     uint8_t *coded)
{
    bcc->kernels->encode(data, code->coded_bits, coded);
}

/* Decodes as if there were no errors. A tail that is not zero counts as a failed check. */
static void invert(struct cabc_bcc *bcc, const struct cabc_code *code, const int8_t *soft)
{
    const struct inverse *inverse = &bcc->inverse[code->rate];
    const size_t period = inverse->period;
    const size_t last = (code->data_bits - 1) / WORD;
    const uint64_t in_last = UINT64_MAX >> (WORD * (last + 1) - code->data_bits);
    bcc->kernels->decide(soft, last + 1, bcc->outputs);
    bcc->kernels->sum(bcc->outputs, last + 1, &inverse->check, 1, period, bcc->syndrome);
    bcc->kernels->sum(bcc->outputs, last + 1, inverse->data, period, period, bcc->data);
    bcc->data[last] &= in_last;
    bcc->data[last + 1] = 0;
    bcc->syndrome[last] &= in_last;
    bcc->syndrome[last] |=
        cabc_bits_load((const uint8_t *)bcc->data, code->data_bits - CABC_BCC_TAIL_BITS);
}

/* Returns how many there are. They lie a word apart at least, which is room for a joint. */
static size_t list_blocks(struct cabc_bcc *bcc, size_t steps)
{
    struct block *block = bcc->block;
    size_t count = 0;
    for (size_t step = 0; step < steps; step += WORD) {
        if (bcc->syndrome[step / WORD] != 0) {
            const size_t first = step - CABC_MIN(step, WORD);
            if (count == 0 || first > block[count - 1].end) {
                block[count++].first = first;
            }
            block[count - 1].end = CABC_MIN(step + 2 * WORD, steps);
        }
    }
    return count;
}

static size_t append_joint(struct cabc_bcc *bcc, size_t place)
{
    memset(bcc->joined_soft + 2 * place, 0, 2 * JOINT);
    return place + JOINT;
}

/* Strings the blocks together, so that one run of the Viterbi decoder takes them all. */
static void correct(struct cabc_bcc *bcc, const int8_t *soft, size_t steps, size_t blocks)
{
    size_t place = 0;
    for (struct block *block = bcc->block; block < bcc->block + blocks; block++) {
        block->place = block->first > 0 ? append_joint(bcc, place) : place;
        place = block->place + block->end - block->first;
        memcpy(bcc->joined_soft + 2 * block->place, soft + 2 * block->first,
               2 * (block->end - block->first));
    }
    place = bcc->block[blocks - 1].end < steps ? append_joint(bcc, place) : place;
    cabc_viterbi_decode(bcc->viterbi, bcc->joined_soft, place, CABC_TRELLIS_TERMINATED,
                        bcc->joined_data);
    for (const struct block *block = bcc->block; block < bcc->block + blocks; block++) {
        const size_t skipped = block->first > 0 ? UNSURE : 0;
        const size_t end = block->end < steps ? block->end - UNSURE : steps;
        memcpy((uint8_t *)bcc->data + (block->first + skipped) / 8,
               bcc->joined_data + (block->place + skipped) / 8,
               (end - block->first - skipped + 7) / 8);
    }
}

void cabc_bcc_decode(struct cabc_bcc *bcc, const struct cabc_code *code, const int8_t *soft,
                     uint8_t *data)
{
    invert(bcc, code, soft);
    const size_t blocks = list_blocks(bcc, code->data_bits);
    if (blocks > 0) {
        correct(bcc, soft, code->data_bits, blocks);
    }
    memcpy(data, bcc->data, (code->data_bits + 7) / 8);
}
