#include "fec/ldpc_decoder.h"

#include "dsp/vec_bytes.h"

#include <endian.h>

enum {
    MAX_VECTORS = (LDPC_LONGEST_WORD / LDPC_COLUMNS + VEC_BYTES - 1) / VEC_BYTES,
    /* More gain under 0.05 dB. */
    MAX_ITERATIONS = 30,
    /* A word is given up when so many iterations in a row bring no fewer failed checks. */
    PATIENCE = 6,
    /* Well under a belief's range, or taking a message back from a saturated one could flip it. */
    MAX_MESSAGE = 31,
};

/* Each function below is compiled for each number of vectors in a block. */
#define FOR_EACH_SIZE static inline __attribute__((always_inline))

static inline const int8_t *rotated(const struct cabc_ldpc_workspace *workspace, size_t size,
                                    size_t column, size_t shift)
{
    const size_t rotation = workspace->rotation[column];
    return workspace->belief[column] + (shift >= rotation ? 0 : size) + shift - rotation;
}

FOR_EACH_SIZE void store_twice(int8_t *belief, size_t size, size_t vectors,
                               const vec_signed *values)
{
#pragma GCC unroll 6
    for (size_t v = 0; v < vectors; v++) {
        vec_store(belief + v * VEC_BYTES, (vec)values[v]);
    }
#pragma GCC unroll 6
    for (size_t v = 0; v < vectors; v++) {
        vec_store(belief + size + v * VEC_BYTES, (vec)values[v]);
    }
}

/* The least magnitude overrates what the other bits of a check know, so it is scaled down. */
static inline vec_bytes corrected(vec_bytes least)
{
    const vec_bytes limited = bytes_min(least, (vec_bytes){0} + MAX_MESSAGE * 4 / 3);
    return limited - ((limited + 1) >> 2);
}

FOR_EACH_SIZE void update_layer(const struct cabc_ldpc_matrix *matrix, size_t row, size_t vectors,
                                struct cabc_ldpc_workspace *workspace)
{
    const size_t size = matrix->size;
    const size_t first = matrix->row_start[row];
    const size_t blocks = matrix->row_start[row + 1] - first;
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
        const int8_t *belief =
            rotated(workspace, size, matrix->column[first + b], matrix->shift[first + b]);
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
            const vec_signed negative = (parity[v] ^ message) < 0;
            const vec_signed answer = (magnitude ^ negative) - negative;
            from_check[b * vectors + v] = answer;
            belief[v] = signed_add(message, answer);
        }
        const size_t column = matrix->column[first + b];
        store_twice(workspace->belief[column], size, vectors, belief);
        workspace->rotation[column] = matrix->shift[first + b];
    }
}

FOR_EACH_SIZE size_t failed_checks(const struct cabc_ldpc_matrix *matrix, size_t row,
                                   size_t vectors, const struct cabc_ldpc_workspace *workspace)
{
    vec_bytes parity[MAX_VECTORS] = {0};
    for (size_t block = matrix->row_start[row]; block < matrix->row_start[row + 1]; block++) {
        const int8_t *belief =
            rotated(workspace, matrix->size, matrix->column[block], matrix->shift[block]);
#pragma GCC unroll 6
        for (size_t v = 0; v < vectors; v++) {
            parity[v] ^= bytes_load(belief + v * VEC_BYTES);
        }
    }
    size_t failed = 0;
#pragma GCC unroll 6
    for (size_t v = 0; v < vectors; v++) {
        const size_t lanes = CABC_MIN(matrix->size - v * VEC_BYTES, VEC_BYTES);
        failed += (size_t)__builtin_popcountll(bytes_top_bits(parity[v]) << (64 - lanes));
    }
    return failed;
}

FOR_EACH_SIZE bool iterate(const struct cabc_ldpc_matrix *matrix, size_t vectors,
                           struct cabc_ldpc_workspace *workspace)
{
    size_t fewest = SIZE_MAX;
    for (size_t iteration = 0, last = PATIENCE;; iteration++) {
        size_t failed = 0;
        for (size_t row = 0; row < matrix->rows; row++) {
            failed += failed_checks(matrix, row, vectors, workspace);
        }
        /* Punctured bits hide failures until the first iteration has filled them in. */
        if (iteration > 0 && failed < fewest) {
            fewest = failed;
            last = CABC_MIN(iteration + PATIENCE, MAX_ITERATIONS);
        }
        if (failed == 0 || iteration == last) {
            return failed == 0;
        }
        if (iteration == 0) {
            memset(workspace->from_check, 0, matrix->row_start[matrix->rows] * vectors * VEC_BYTES);
        }
        for (size_t row = 0; row < matrix->rows; row++) {
            update_layer(matrix, row, vectors, workspace);
        }
    }
}

FOR_EACH_SIZE bool decode_in(const struct cabc_ldpc_matrix *matrix, size_t size,
                             struct cabc_ldpc_workspace *workspace, uint8_t *bits)
{
    const size_t vectors = (size + VEC_BYTES - 1) / VEC_BYTES;
    for (size_t column = 0; column < LDPC_COLUMNS; column++) {
        vec_signed belief[MAX_VECTORS];
#pragma GCC unroll 6
        for (size_t v = 0; v < vectors; v++) {
            belief[v] = -(vec_signed)bytes_load(workspace->soft + column * size + v * VEC_BYTES);
        }
        store_twice(workspace->belief[column], size, vectors, belief);
        workspace->rotation[column] = 0;
    }
    const bool converged = iterate(matrix, vectors, workspace);

    for (size_t column = 0; column < LDPC_COLUMNS; column++) {
        memcpy(workspace->soft + column * size, rotated(workspace, size, column, 0),
               vectors * VEC_BYTES);
    }
    for (size_t bit = 0; bit < LDPC_COLUMNS * size; bit += VEC_BYTES) {
        const uint64_t signs = htole64(bytes_top_bits(bytes_load(workspace->soft + bit)));
        memcpy(bits + bit / 8, &signs, VEC_BYTES / 8);
    }
    return converged;
}

static bool decode(const struct cabc_ldpc_matrix *matrix, struct cabc_ldpc_workspace *workspace,
                   uint8_t *bits)
{
    const size_t least = LDPC_SHORTEST_WORD / LDPC_COLUMNS;
    return matrix->size == least       ? decode_in(matrix, least, workspace, bits)
           : matrix->size == 2 * least ? decode_in(matrix, 2 * least, workspace, bits)
                                       : decode_in(matrix, 3 * least, workspace, bits);
}

const struct cabc_ldpc_kernels CABC_SIMD_NAME(cabc_ldpc_kernels) = {
    .decode = decode,
};
