#include "tag/read/separation.h"

enum {
    MOST_SWEEPS = 6,
};

/* Rotations smaller than this leave another tag 34 dB down. */
static const float SETTLED_RAD = 0.02f;

/* A clean tag's excess kurtosis is -1.65, with its edges anywhere in the window. This is that of
 * one as strong as the noise beside it. */
static const float MOST_KURTOSIS = -0.45f;

/* The mean square of a tag's chips, through a window of one chip that begins anywhere. */
static const float WINDOW_SHARE = 2.0f / 3;

void cabc_separator_init(struct cabc_separator *separator, size_t most_cells,
                         struct cabc_arena *arena)
{
    for (size_t i = 0; i < CABC_MAX_TAGS; i++) {
        separator->component[i] = cabc_arena_alloc(arena, most_cells, sizeof(float));
    }
}

static float mean_product(const float *a, const float *b, size_t count)
{
    float sum = 0;
    for (size_t t = 0; t < count; t++) {
        sum += a[t] * b[t];
    }
    return sum / (float)count;
}

/* Leaves the windows of one chip along each exclusion, uncorrelated and of unit power. */
static void whiten(const struct cabc_separator *separator, const struct cabc_path_finder *finder)
{
    const size_t count = finder->cells - 1;
    for (size_t i = 0; i < finder->excluded; i++) {
        float *y = separator->component[i];
        struct cabc_path filter;
        cabc_metric_filter(&finder->space, finder->metric, &finder->exclusion[i], &filter);
        cabc_cells_project(finder, &filter, y);
        for (size_t t = 0; t < count; t++) {
            y[t] += y[t + 1];
        }
        for (size_t j = 0; j < i; j++) {
            const float shared = mean_product(y, separator->component[j], count);
            for (size_t t = 0; t < count; t++) {
                y[t] -= shared * separator->component[j][t];
            }
        }
        const float scale = 1 / (sqrtf(mean_product(y, y, count)) + CABC_TINY);
        for (size_t t = 0; t < count; t++) {
            y[t] *= scale;
        }
    }
}

/* For two independent signals a and b, turned by an angle, the mean of (a + jb)^4 is the sum of
 * their kurtoses turned by four times that angle. Undoes the turn, and returns its size. */
static float rotate_pair(float *a, float *b, size_t count)
{
    float complex fourth = 0;
    for (size_t t = 0; t < count; t++) {
        const float complex square = cabc_complex(a[t] * a[t] - b[t] * b[t], 2 * a[t] * b[t]);
        fourth += square * square;
    }
    const float angle_rad = cargf(-fourth) / 4;
    const float complex back = cabc_phasor(-angle_rad);
    for (size_t t = 0; t < count; t++) {
        const float complex turned = cabc_complex(a[t], b[t]) * back;
        a[t] = crealf(turned);
        b[t] = cimagf(turned);
    }
    return fabsf(angle_rad);
}

static float excess_kurtosis(const float *y, size_t count)
{
    float sum = 0;
    for (size_t t = 0; t < count; t++) {
        sum += y[t] * y[t] * (y[t] * y[t]);
    }
    return sum / (float)count - 3;
}

/* Regresses the cells on a component. */
static void path_of(const struct cabc_path_finder *finder, float *y, struct cabc_path *path)
{
    const size_t count = finder->cells - 1;
    y[count] = 0;
    for (size_t t = count; t > 0; t--) {
        y[t] += y[t - 1];
    }
    cabc_cells_gather(finder, y, path);
    cabc_path_scale(&finder->space, path, 1 / (2 * (float)count * sqrtf(WINDOW_SHARE)), path);
    cabc_path_denoise(&finder->space, 2 * finder->noise / (float)count, path);
}

/* Puts the last of `count` paths in its place among the others. */
static void insert_by_level(const struct cabc_path_space *space, struct cabc_path *paths,
                            size_t count)
{
    for (struct cabc_path *at = paths + count - 1;
         at > paths && cabc_path_dot(space, at, at) > cabc_path_dot(space, at - 1, at - 1); at--) {
        const struct cabc_path stronger = *at;
        *at = at[-1];
        at[-1] = stronger;
    }
}

size_t cabc_separate(const struct cabc_separator *separator, const struct cabc_path_finder *finder,
                     struct cabc_path *paths)
{
    const size_t count = finder->cells - 1;
    whiten(separator, finder);
    float moved_rad = INFINITY;
    for (size_t sweep = 0; sweep < MOST_SWEEPS && moved_rad > SETTLED_RAD; sweep++) {
        moved_rad = 0;
        for (size_t i = 1; i < finder->excluded; i++) {
            for (size_t j = 0; j < i; j++) {
                const float angle_rad =
                    rotate_pair(separator->component[i], separator->component[j], count);
                moved_rad = CABC_MAX(moved_rad, angle_rad);
            }
        }
    }
    size_t found = 0;
    for (size_t i = 0; i < finder->excluded; i++) {
        if (excess_kurtosis(separator->component[i], count) < MOST_KURTOSIS) {
            path_of(finder, separator->component[i], &paths[found++]);
            insert_by_level(&finder->space, paths, found);
        }
    }
    return found;
}

void cabc_invert(float matrix[CABC_MAX_TAGS][CABC_MAX_TAGS], size_t size)
{
    /* Gauss-Jordan elimination, which needs no pivoting here. */
    for (size_t k = 0; k < size; k++) {
        const float inverse = 1 / CABC_MAX(matrix[k][k], CABC_TINY);
        matrix[k][k] = 1;
        for (size_t j = 0; j < size; j++) {
            matrix[k][j] *= inverse;
        }
        for (size_t i = 0; i < size; i++) {
            const float factor = i == k ? 0 : matrix[i][k];
            matrix[i][k] -= factor;
            for (size_t j = 0; j < size; j++) {
                matrix[i][j] -= factor * matrix[k][j];
            }
        }
    }
}

void cabc_separating_filter(const struct cabc_path_space *space, struct cabc_metric metric,
                            float noise, const struct cabc_path *paths, size_t count, size_t wanted,
                            struct cabc_path *filter)
{
    float gram[CABC_MAX_TAGS][CABC_MAX_TAGS] = {0};
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j <= i; j++) {
            gram[i][j] = gram[j][i] = cabc_metric_dot(space, metric, &paths[i], &paths[j]);
        }
        gram[i][i] += noise;
    }
    cabc_invert(gram, count);
    cabc_path_clear(space, filter);
    for (size_t i = 0; i < count; i++) {
        cabc_path_add(space, &paths[i], gram[wanted][i] / gram[wanted][wanted], filter);
    }
    cabc_metric_filter(space, metric, filter, filter);
    cabc_path_scale(space, filter, 1 / (sqrtf(cabc_path_dot(space, filter, filter)) + CABC_TINY),
                    filter);
}
