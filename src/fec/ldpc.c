#include "fec/ldpc.h"

#include "base/numeric.h"
#include "fec/bits.h"
#include "fec/ldpc_decoder.h"

enum {
    /* Z is at most 81, so two numbers of this many bits hold a block. */
    HALF_BLOCK = 48,
    /* A shortened bit is a zero for certain. */
    SOFT_SHORTENED = -INT8_MAX,
};

struct codeword {
    uint8_t bits[LDPC_WORD_ROOM / 8];
    bool converged;
};

struct cabc_ldpc {
    const struct cabc_ldpc_kernels *kernels;
    struct cabc_ldpc_schedule schedule[LDPC_LENGTHS][CABC_CODE_RATES];
    struct cabc_ldpc_workspace workspace;
    struct codeword *word;
};

/* What all the codewords together lose or gain. */
struct fit {
    size_t shortened;
    size_t punctured;
    size_t repeated;
};

/* What one codeword sends: data, then parity, then both again from the start. */
struct share {
    size_t data;
    size_t parity;
    size_t repeated;
};

static size_t data_per_word(const struct cabc_code *code)
{
    return cabc_code_data_in(code->rate, code->word_bits);
}

static struct fit fit_of(const struct cabc_code *code)
{
    const size_t shortened = code->words * data_per_word(code) - code->data_bits;
    const size_t left = code->words * code->word_bits - shortened;
    return (struct fit){
        .shortened = shortened,
        .punctured = left - CABC_MIN(left, code->coded_bits),
        .repeated = code->coded_bits - CABC_MIN(left, code->coded_bits),
    };
}

/* The first words take the remainders. */
static struct share share_of(const struct cabc_code *code, const struct fit *fit, size_t word)
{
    const size_t round_up = code->words - 1 - word;
    const size_t data = data_per_word(code);
    return (struct share){
        .data = data - (fit->shortened + round_up) / code->words,
        .parity = code->word_bits - data - (fit->punctured + round_up) / code->words,
        .repeated = (fit->repeated + round_up) / code->words,
    };
}

bool cabc_ldpc_choose_words(struct cabc_code *code)
{
    /* Up to so many shortest words of room, a longer word is taken if the room exceeds the data by
     * margin * (1 - rate). */
    static const struct {
        size_t words;
        size_t length;
        size_t margin;
    } choices[] = {{1, 1, 912}, {1, 2, 1464}, {1, 3, 0}, {2, 2, 2916}};
    const size_t data_twelfths = cabc_code_data_in(code->rate, 12);
    const size_t parity_twelfths = 12 - data_twelfths;
    const size_t room = (code->coded_bits - 1) / LDPC_SHORTEST_WORD;
    if (room < CABC_COUNT_OF(choices)) {
        const size_t spare = code->coded_bits - code->data_bits;
        const size_t length =
            choices[room].length + (12 * spare >= choices[room].margin * parity_twelfths);
        code->words = choices[room].words;
        code->word_bits = CABC_MIN(length, LDPC_LENGTHS) * LDPC_SHORTEST_WORD;
    } else {
        code->word_bits = LDPC_LONGEST_WORD;
        code->words = (code->data_bits + data_per_word(code) - 1) / data_per_word(code);
    }

    const struct fit fit = fit_of(code);
    const size_t parity = code->words * (code->word_bits - data_per_word(code));
    const bool little_shortened =
        10 * fit.shortened * parity_twelfths < 12 * fit.punctured * data_twelfths;
    return 10 * fit.punctured > (little_shortened ? 1 : 3) * parity;
}

static void schedule_init(struct cabc_ldpc_schedule *schedule, size_t word_bits,
                          enum cabc_code_rate rate)
{
    struct cabc_ldpc_matrix *matrix = &schedule->matrix;
    cabc_ldpc_matrix_init(matrix, word_bits, rate);
    const size_t size = matrix->size;
    const size_t blocks = matrix->row_start[matrix->rows];
    for (size_t b = 0; b < blocks; b++) {
        schedule->rotation[matrix->column[b]] = matrix->shift[b];
    }
    uint8_t rotation[LDPC_COLUMNS];
    memcpy(rotation, schedule->rotation, sizeof rotation);
    for (size_t b = 0; b < blocks; b++) {
        const size_t column = matrix->column[b];
        const size_t start = cabc_ldpc_column_start(column);
        const size_t shift = size + matrix->shift[b];
        schedule->block[b].column = (uint16_t)start;
        schedule->block[b].in_turn = (uint16_t)(start + (shift - rotation[column]) % size);
        schedule->block[b].at_rest =
            (uint16_t)(start + (shift - schedule->rotation[column]) % size);
        rotation[column] = matrix->shift[b];
    }
}

struct cabc_ldpc *cabc_ldpc_create(size_t max_data_bits, enum cabc_simd simd,
                                   struct cabc_arena *arena)
{
    struct cabc_ldpc *ldpc = cabc_arena_alloc(arena, 1, sizeof *ldpc);
    if (ldpc == NULL) {
        return NULL;
    }
    /* The usual 81 checks fill three vectors of 32 better than two of 64, and take a fifth less. */
    ldpc->kernels = CABC_SIMD_PICK(cabc_ldpc_kernels, CABC_MIN(simd, CABC_SIMD_AVX2));
    ldpc->word =
        cabc_arena_alloc(arena, max_data_bits / (LDPC_LONGEST_WORD / 2) + 2, sizeof *ldpc->word);
    for (size_t length = 0; length < LDPC_LENGTHS; length++) {
        for (enum cabc_code_rate rate = 0; rate < CABC_CODE_RATES; rate++) {
            schedule_init(&ldpc->schedule[length][rate], (length + 1) * LDPC_SHORTEST_WORD, rate);
        }
    }
    return ldpc;
}

static const struct cabc_ldpc_schedule *schedule_of(const struct cabc_ldpc *ldpc,
                                                    const struct cabc_code *code)
{
    return &ldpc->schedule[code->word_bits / LDPC_SHORTEST_WORD - 1][code->rate];
}

/* Adds a block of the word, rotated by `shift`, to the two halves of `sum`. */
static void add_block(const uint8_t *word, size_t size, size_t column, size_t shift,
                      uint64_t sum[2])
{
    uint8_t rotated[2 * HALF_BLOCK / 8 + 2 * sizeof *sum] = {0};
    cabc_bits_copy(word, column * size + shift, size - shift, rotated, 0);
    cabc_bits_copy(word, column * size, shift, rotated, size - shift);
    sum[0] ^= cabc_bits_load(rotated, 0);
    sum[1] ^= cabc_bits_load(rotated, HALF_BLOCK);
}

static void append_block(uint8_t *word, size_t at, const uint64_t block[2])
{
    cabc_bits_append(word, at, block[0]);
    cabc_bits_append(word, at + HALF_BLOCK, block[1]);
}

/* In the sum of all rows the parity blocks cancel but for the first, which gives that one. Each row
 * then ends in one more of them. */
static void append_parity(const struct cabc_ldpc_matrix *matrix, uint8_t *word)
{
    const size_t first_parity = LDPC_COLUMNS - matrix->rows;
    uint64_t sum[2] = {0};
    for (size_t block = 0; block < matrix->row_start[matrix->rows]; block++) {
        if (matrix->column[block] < first_parity) {
            add_block(word, matrix->size, matrix->column[block], matrix->shift[block], sum);
        }
    }
    append_block(word, first_parity * matrix->size, sum);
    for (size_t row = 0; row + 1 < matrix->rows; row++) {
        const size_t last = matrix->row_start[row + 1] - 1U;
        sum[0] = sum[1] = 0;
        for (size_t block = matrix->row_start[row]; block < last; block++) {
            add_block(word, matrix->size, matrix->column[block], matrix->shift[block], sum);
        }
        append_block(word, matrix->column[last] * matrix->size, sum);
    }
}

void cabc_ldpc_encode(struct cabc_ldpc *ldpc, const struct cabc_code *code, const uint8_t *data)
{
    const struct fit fit = fit_of(code);
    size_t taken = 0;
    for (size_t i = 0; i < code->words; i++) {
        const size_t count = share_of(code, &fit, i).data;
        struct codeword *word = &ldpc->word[i];
        *word = (struct codeword){0};
        cabc_bits_copy(data, taken, count, word->bits, 0);
        cabc_bits_append(word->bits, count, 0);
        append_parity(&schedule_of(ldpc, code)->matrix, word->bits);
        taken += count;
    }
}

void cabc_ldpc_send(const struct cabc_ldpc *ldpc, const struct cabc_code *code, const uint8_t *data,
                    uint8_t *coded)
{
    const struct fit fit = fit_of(code);
    size_t taken = 0;
    size_t at = 0;
    for (size_t i = 0; i < code->words; i++) {
        const struct share share = share_of(code, &fit, i);
        const size_t once = share.data + share.parity;
        for (size_t done = 0; done < once + share.repeated; done += once) {
            const size_t count = CABC_MIN(once, once + share.repeated - done);
            const size_t of_data = CABC_MIN(count, share.data);
            cabc_bits_copy(data, taken, of_data, coded, at);
            cabc_bits_copy(ldpc->word[i].bits, data_per_word(code), count - of_data, coded,
                           at + of_data);
            at += count;
        }
        taken += share.data;
    }
}

/* Undoes the shortening, puncturing and repetition of one codeword. */
static void gather_word(const struct cabc_code *code, struct share share, const int8_t *soft,
                        int8_t *word)
{
    const size_t first_parity = data_per_word(code);
    const size_t once = share.data + share.parity;
    memcpy(word, soft, share.data);
    memset(word + share.data, SOFT_SHORTENED, first_parity - share.data);
    memcpy(word + first_parity, soft + share.data, share.parity);
    memset(word + first_parity + share.parity, 0, code->word_bits - first_parity - share.parity);
    for (size_t i = 0; i < share.repeated; i++) {
        const size_t sent = i % once;
        int8_t *bit = word + (sent < share.data ? sent : sent - share.data + first_parity);
        *bit = (int8_t)CABC_CLAMP(*bit + soft[once + i], -2 * CABC_SOFT_MAX, 2 * CABC_SOFT_MAX);
    }
}

/* A word that fails takes ten times as long as a good one, and its neighbours are likely to fail
 * too. So patience shrinks with each failure in a row, until only every fourth word is tried. */
static size_t patience_after(size_t failures)
{
    static const size_t first[] = {6, 3};
    return failures < CABC_COUNT_OF(first) ? first[failures] : failures % 4 == 2;
}

void cabc_ldpc_decode(struct cabc_ldpc *ldpc, const struct cabc_code *code, const int8_t *soft,
                      bool again, uint8_t *data)
{
    const struct fit fit = fit_of(code);
    size_t given = 0;
    size_t failures = 0;
    for (size_t i = 0; i < code->words; i++) {
        const struct share share = share_of(code, &fit, i);
        struct codeword *word = &ldpc->word[i];
        if (!again || !word->converged) {
            gather_word(code, share, soft, ldpc->workspace.soft);
            word->converged = ldpc->kernels->decode(
                schedule_of(ldpc, code), patience_after(failures), &ldpc->workspace, word->bits);
        }
        failures = word->converged ? 0 : failures + 1;
        cabc_bits_copy(word->bits, 0, share.data, data, given);
        given += share.data;
        soft += share.data + share.parity + share.repeated;
    }
}
