#include "tag/read/separation.h"

enum {
    MOST_SWEEPS = 6,
};

/* Rotations smaller than this leave another tag 34 dB down. */
static const float SETTLED_RAD = 0.02f;

/* The excess kurtosis of a tag that is as strong as the noise beside it. */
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

static float mean_product(const struct cabc_row_kernels *row_kernels, const float *a,
                          const float *b, size_t count)
{
    return cabc_series_dot(row_kernels, a, b, count) / (float)count;
}

/* Leaves the windows of one chip along each exclusion, uncorrelated and of unit power. */
static void whiten(struct cabc_separator *separator, const struct cabc_path_finder *finder)
{
    const size_t count = finder->cells->count - 1;
    const struct cabc_path_space *space = &finder->cells->space;
    const struct cabc_row_kernels *row_kernels = space->row_kernels;
    for (size_t i = 0; i < finder->excluded; i++) {
        float *y = separator->component[i];
        struct cabc_path *filter = &separator->filter[i];
        cabc_metric_filter(space, finder->metric, &finder->exclusion[i], filter);
        cabc_cells_project(finder->cells, filter, y);
        row_kernels->combine(y, 1 + I, y + 1, count, y);
        for (size_t j = 0; j < i; j++) {
            const float shared = mean_product(row_kernels, y, separator->component[j], count);
            row_kernels->combine(y, -shared * (1 + I), separator->component[j], count, y);
            cabc_path_add(space, &separator->filter[j], -shared, filter);
        }
        const float scale = 1 / (sqrtf(mean_product(row_kernels, y, y, count)) + CABC_TINY);
        for (size_t t = 0; t < count; t++) {
            y[t] *= scale;
        }
        cabc_path_scale(space, filter, scale, filter);
    }
}

/* For two independent signals a and b, turned by an angle, the mean of (a + jb)^4 is the sum of
 * their kurtoses turned by four times that angle. Undoes the turn, and returns its size. */
static float rotate_pair(struct cabc_separator *separator, const struct cabc_cells *cells, size_t i,
                         size_t j)
{
    const struct cabc_row_kernels *row_kernels = cells->space.row_kernels;
    float *a = separator->component[i];
    float *b = separator->component[j];
    const float angle_rad = cargf(-row_kernels->sum_fourth_powers(a, b, cells->count - 1)) / 4;
    const float complex back = cabc_phasor(-angle_rad);
    row_kernels->rotate(a, b, back, cells->count - 1);
    row_kernels->rotate((float *)separator->filter[i].at, (float *)separator->filter[j].at, back,
                        2 * cells->space.width);
    return fabsf(angle_rad);
}

static float excess_kurtosis(const float *y, size_t count, size_t step)
{
    float squares = CABC_TINY * CABC_TINY;
    float fourths = 0;
    for (size_t t = 0; t < count * step; t += step) {
        squares += y[t] * y[t];
        fourths += y[t] * y[t] * (y[t] * y[t]);
    }
    return fourths / squares * (float)count / squares - 3;
}

float cabc_swing_kurtosis(const struct cabc_path_finder *finder)
{
    return excess_kurtosis(finder->swing + finder->parity, finder->swings / 2, 2);
}

/* Regresses the cells on a component. */
static void path_of(const struct cabc_path_finder *finder, float *y, struct cabc_path *path)
{
    const size_t count = finder->cells->count - 1;
    y[count] = 0;
    for (size_t t = count; t > 0; t--) {
        y[t] += y[t - 1];
    }
    cabc_cells_gather(finder->cells, y, path);
    cabc_path_scale(&finder->cells->space, path, 1 / (2 * (float)count * sqrtf(WINDOW_SHARE)),
                    path);
    cabc_path_denoise(&finder->cells->space, 2 * finder->cells->noise / (float)count, path);
}

static void swap(struct cabc_path *a, struct cabc_path *b)
{
    const struct cabc_path kept = *a;
    *a = *b;
    *b = kept;
}

/* Puts the last of `count` paths, and its filter, in its place among the others. */
static void insert_by_level(const struct cabc_path_space *space, struct cabc_path *paths,
                            struct cabc_path *filters, size_t count)
{
    for (size_t i = count - 1; i > 0 && cabc_path_dot(space, &paths[i], &paths[i]) >
                                            cabc_path_dot(space, &paths[i - 1], &paths[i - 1]);
         i--) {
        swap(&paths[i], &paths[i - 1]);
        swap(&filters[i], &filters[i - 1]);
    }
}

size_t cabc_separate(struct cabc_separator *separator, const struct cabc_path_finder *finder,
                     struct cabc_path *paths)
{
    const size_t count = finder->cells->count - 1;
    const struct cabc_path_space *space = &finder->cells->space;
    whiten(separator, finder);
    float moved_rad = INFINITY;
    for (size_t sweep = 0; sweep < MOST_SWEEPS && moved_rad > SETTLED_RAD; sweep++) {
        moved_rad = 0;
        for (size_t i = 1; i < finder->excluded; i++) {
            for (size_t j = 0; j < i; j++) {
                const float angle_rad = rotate_pair(separator, finder->cells, i, j);
                moved_rad = CABC_MAX(moved_rad, angle_rad);
            }
        }
    }
    size_t found = 0;
    for (size_t i = 0; i < finder->excluded; i++) {
        if (excess_kurtosis(separator->component[i], count, 1) < MOST_KURTOSIS) {
            const struct cabc_path *filter = &separator->filter[i];
            cabc_path_scale(space, filter, 1 / sqrtf(cabc_path_dot(space, filter, filter)),
                            &separator->filter[found]);
            path_of(finder, separator->component[i], &paths[found++]);
            insert_by_level(space, paths, separator->filter, found);
        }
    }
    return found;
}
