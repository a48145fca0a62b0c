#include "fec/ldpc_decoder.h"

#include "dsp/vec_bytes.h"

#include <endian.h>

enum {
    MAX_VECTORS = (LDPC_LONGEST_WORD / LDPC_COLUMNS + VEC_BYTES - 1) / VEC_BYTES,
    /* More gain under 0.05 dB. */
    MAX_ITERATIONS = 30,
    /* Noise fails half of the checks. A word that fails fewer has about a decibel to spare. */
    EASY_PERCENT = 40,
    /* A hopeless word stalls at 12 to 30% of failed checks, so one under this is worth more time.
     */
    NEARLY_RIGHT_PERCENT = 8,
    /* Well under a belief's range, or taking a message back from a saturated one could flip it. */
    MAX_MESSAGE = 31,
};

/* Each function below is compiled for each number of vectors in a block. */
#define FOR_EACH_SIZE VEC_INLINE

FOR_EACH_SIZE void store_block(int8_t *to, size_t vectors, const vec_signed *values)
{
#pragma GCC unroll 6
    for (size_t v = 0; v < vectors; v++) {
        vec_store(to + v * VEC_BYTES, (vec)values[v]);
    }
}

static inline size_t vectors_in(size_t size)
{
    return (size + VEC_BYTES - 1) / VEC_BYTES;
}

/* The least magnitude overrates what the other bits of a check know, so it is scaled down. */
static inline vec_bytes corrected(vec_bytes least)
{
    const vec_bytes limited = bytes_min(least, (vec_bytes){0} + MAX_MESSAGE * 4 / 3);
    return limited - ((limited + 1) >> 2);
}

FOR_EACH_SIZE void update_layer(const struct cabc_ldpc_schedule *schedule, size_t size, size_t row,
                                struct cabc_ldpc_workspace *workspace)
{
    const size_t vectors = vectors_in(size);
    const size_t first = schedule->matrix.row_start[row];
    const size_t blocks = schedule->matrix.row_start[row + 1] - first;
    vec_signed *from_check = (vec_signed *)workspace->from_check + first * vectors;
    vec_signed *to_check = (vec_signed *)workspace->to_check;
    vec_bytes least[MAX_VECTORS];
    vec_bytes second[MAX_VECTORS];
    vec_signed parity[MAX_VECTORS];
#pragma GCC unroll 6
    for (size_t v = 0; v < vectors; v++) {
        least[v] = second[v] = ~(vec_bytes){0};
        parity[v] = (vec_signed){0};
    }
    for (size_t b = 0; b < blocks; b++) {
        const int8_t *belief = workspace->belief + schedule->block[first + b].in_turn;
#pragma GCC unroll 6
        for (size_t v = 0; v < vectors; v++) {
            const vec_signed message = signed_subtract(
                (vec_signed)bytes_load(belief + v * VEC_BYTES), from_check[b * vectors + v]);
            const vec_bytes magnitude = signed_magnitude(message);
            to_check[b * vectors + v] = message;
            second[v] = bytes_min(second[v], bytes_max(least[v], magnitude));
            least[v] = bytes_min(least[v], magnitude);
            parity[v] ^= message;
        }
    }

    /* Each bit hears the least magnitude among the others. */
    vec_signed usual[MAX_VECTORS];
    vec_signed change[MAX_VECTORS];
#pragma GCC unroll 6
    for (size_t v = 0; v < vectors; v++) {
        usual[v] = (vec_signed)corrected(least[v]);
        change[v] = usual[v] ^ (vec_signed)corrected(second[v]);
    }
    for (size_t b = 0; b < blocks; b++) {
        vec_signed belief[MAX_VECTORS];
#pragma GCC unroll 6
        for (size_t v = 0; v < vectors; v++) {
            const vec_signed message = to_check[b * vectors + v];
            const vec_signed magnitude =
                usual[v] ^ (change[v] & (signed_magnitude(message) == least[v]));
            const vec_signed answer = signed_negate_where(magnitude, parity[v] ^ message);
            from_check[b * vectors + v] = answer;
            belief[v] = signed_add(message, answer);
        }
        int8_t *column = workspace->belief + schedule->block[first + b].column;
        store_block(column, vectors, belief);
        store_block(column + size, vectors, belief);
    }
}

FOR_EACH_SIZE size_t failed_checks(const struct cabc_ldpc_schedule *schedule, size_t size,
                                   const struct cabc_ldpc_workspace *workspace)
{
    const size_t vectors = vectors_in(size);
    size_t failed = 0;
    for (size_t row = 0, block = 0; row < schedule->matrix.rows; row++) {
        vec_bytes parity[MAX_VECTORS] = {0};
        for (; block < schedule->matrix.row_start[row + 1]; block++) {
            const int8_t *belief = workspace->belief + schedule->block[block].at_rest;
#pragma GCC unroll 6
            for (size_t v = 0; v < vectors; v++) {
                parity[v] ^= bytes_load(belief + v * VEC_BYTES);
            }
        }
#pragma GCC unroll 6
        for (size_t v = 0; v < vectors; v++) {
            const size_t lanes = CABC_MIN(size - v * VEC_BYTES, VEC_BYTES);
            failed += (size_t)__builtin_popcountll(bytes_top_bits(parity[v]) << (64 - lanes));
        }
    }
    return failed;
}

FOR_EACH_SIZE bool iterate(const struct cabc_ldpc_schedule *schedule, size_t size, size_t patience,
                           struct cabc_ldpc_workspace *workspace)
{
    const size_t rows = schedule->matrix.rows;
    size_t failed = failed_checks(schedule, size, workspace);
    if (failed == 0 || (patience == 0 && 100 * failed > EASY_PERCENT * rows * size)) {
        return failed == 0;
    }
    memset(workspace->from_check, 0,
           schedule->matrix.row_start[rows] * vectors_in(size) * VEC_BYTES);
    /* Punctured bits hide failures until the first iteration has filled them in. */
    size_t fewest = SIZE_MAX;
    for (size_t done = 0, most = 1; done < most && failed > 0; done++) {
        for (size_t row = 0; row < rows; row++) {
            update_layer(schedule, size, row, workspace);
        }
        failed = failed_checks(schedule, size, workspace);
        if (failed < fewest) {
            fewest = failed;
            const bool nearly_right = 100 * failed < NEARLY_RIGHT_PERCENT * rows * size;
            most = CABC_MIN(done + 1 + CABC_MAX(patience, nearly_right ? 3U : 1U), MAX_ITERATIONS);
        }
    }
    return failed == 0;
}

FOR_EACH_SIZE bool decode_in(const struct cabc_ldpc_schedule *schedule, size_t size,
                             size_t patience, struct cabc_ldpc_workspace *workspace, uint8_t *bits)
{
    const size_t vectors = vectors_in(size);
    for (size_t column = 0; column < LDPC_COLUMNS; column++) {
        vec_signed belief[MAX_VECTORS];
#pragma GCC unroll 6
        for (size_t v = 0; v < vectors; v++) {
            belief[v] = (vec_signed)-bytes_load(workspace->soft + column * size + v * VEC_BYTES);
        }
        int8_t *to =
            workspace->belief + cabc_ldpc_column_start(column) - schedule->rotation[column];
        store_block(to, vectors, belief);
        store_block(to + size, vectors, belief);
        store_block(to + 2 * size, vectors, belief);
    }
    const bool converged = iterate(schedule, size, patience, workspace);

    for (size_t column = 0; column < LDPC_COLUMNS; column++) {
        const size_t start = cabc_ldpc_column_start(column) + size - schedule->rotation[column];
        memcpy(workspace->soft + column * size, workspace->belief + start, vectors * VEC_BYTES);
    }
    for (size_t bit = 0; bit < LDPC_COLUMNS * size; bit += VEC_BYTES) {
        const uint64_t signs = htole64(bytes_top_bits(bytes_load(workspace->soft + bit)));
        memcpy(bits + bit / 8, &signs, VEC_BYTES / 8);
    }
    return converged;
}

static bool decode(const struct cabc_ldpc_schedule *schedule, size_t patience,
                   struct cabc_ldpc_workspace *workspace, uint8_t *bits)
{
    const size_t least = LDPC_SHORTEST_WORD / LDPC_COLUMNS;
    const size_t size = schedule->matrix.size;
    return size == least       ? decode_in(schedule, least, patience, workspace, bits)
           : size == 2 * least ? decode_in(schedule, 2 * least, patience, workspace, bits)
                               : decode_in(schedule, 3 * least, patience, workspace, bits);
}

const struct cabc_ldpc_kernels CABC_SIMD_NAME(cabc_ldpc_kernels) = {
    .decode = decode,
};
