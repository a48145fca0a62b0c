#include "tag/read/cells.h"

enum {
    CELLS_AT_ONCE = 16,
};

/* The running mean that is taken for drift follows within 8 chips. */
static const float DRIFT_PACE = 1.0f / 16;

/* Edges fall anywhere in the cells, which leaves a cell this share of a tag's power. */
static const float CELL_SHARE = 0.8f;

/* A recording may have no noise at all. */
static const float LEAST_NOISE = 1e-7f;

static double slices_per_cell(const struct cabc_observation *observation)
{
    return observation->chip_samples / 2 / (double)observation->slice_samples;
}

void cabc_cells_init(struct cabc_cells *cells, const struct cabc_observation *observation,
                     struct cabc_arena *arena)
{
    const double chips =
        (double)(observation->capacity * observation->slice_samples) / observation->chip_samples;
    const size_t capacity = (size_t)(2 * chips) + 2;
    cells->observation = observation;
    cells->capacity = capacity;
    cells->rows = cabc_arena_alloc(arena, capacity * observation->antennas * CABC_DELAYS,
                                   sizeof *cells->rows);
    cells->energy = cabc_arena_alloc(arena, capacity, sizeof *cells->energy);
    cells->first_slice = cabc_arena_alloc(arena, capacity + 1, sizeof *cells->first_slice);
    cells->sums = cabc_arena_alloc(arena, capacity, sizeof *cells->sums);
    cells->common = cabc_arena_alloc(arena, observation->capacity, sizeof *cells->common);
    for (size_t tag = 0; tag < CABC_MAX_TAGS; tag++) {
        cells->state[tag] = cabc_arena_alloc(arena, capacity, sizeof(float));
        cells->flips[tag] = cabc_arena_alloc(arena, capacity, sizeof(float));
    }
}

static void sum_energies(struct cabc_cells *cells)
{
    const cabc_axis_sums *slice = cells->observation->body.slice;
    float total = CABC_TINY;
    for (size_t cell = 0; cell < cells->count; cell++) {
        cabc_axis_sums sums = {0};
        for (size_t i = cells->first_slice[cell]; i < cells->first_slice[cell + 1]; i++) {
            sums += slice[i];
        }
        cells->sums[cell] = sums;
        total += cabc_energy_of(sums);
    }
    cells->chip_energy = 2 * total / (float)cells->count;
}

/* Sums the slices of each cell and turns the sums into paths, so few at a time that they stay in
 * the cache. */
static void sum_correlations(struct cabc_cells *cells)
{
    const struct cabc_observed_part *body = &cells->observation->body;
    const struct cabc_path_space *space = &cells->space;
    const struct cabc_row_kernels *row_kernels = space->row_kernels;
    struct cabc_path direct;
    struct cabc_tap_matrix matrix;
    cabc_direct_taps(space, &direct);
    cabc_path_scale(space, &direct, space->direct_rms, &direct);
    space->kernels->scale((const float complex *)&space->from_correlation,
                          2 * space->direct_rms / cells->chip_energy,
                          (size_t)CABC_DELAYS * CABC_DELAYS, (float complex *)&matrix);
    const size_t at_once = space->links == 1 ? CELLS_AT_ONCE : CELLS_AT_ONCE / 2;
    for (size_t cell = 0; cell < cells->count; cell += at_once) {
        const size_t count = CABC_MIN(cells->count - cell, at_once);
        const size_t first = cells->first_slice[cell];
        const size_t end =
            cell + count < cells->count ? cells->first_slice[cell + count] : body->slices;
        float complex *rows = cells->rows + cell * space->width;
        row_kernels->project_complex(cabc_slice_correlation(body, first), end - first, space->width,
                                     direct.at, cells->common + first);
        row_kernels->sum_runs(body->correlation, cells->first_slice + cell, count, space->width,
                              rows);
        row_kernels->transform(rows, count * space->links, &matrix, rows);
    }
}

/* The phase wanders far, so a cell of little weight is drawn toward the one before. */
static void add_common_parts(struct cabc_cells *cells)
{
    const float per_usual = 2 / cells->chip_energy;
    float complex common =
        cabc_common_of(cells->sums[0]) / (cabc_energy_of(cells->sums[0]) + CABC_TINY);
    for (size_t cell = 0; cell < cells->count; cell++) {
        float complex sum = cabc_common_of(cells->sums[cell]);
        for (size_t i = cells->first_slice[cell]; i < cells->first_slice[cell + 1]; i++) {
            sum += cells->common[i];
        }
        const float energy = cells->energy[cell] = cabc_energy_of(cells->sums[cell]) * per_usual;
        const float trust = 1 / CABC_MAX(energy, 0.5f);
        common = common * (1 - energy * trust) + sum * (per_usual * trust);
        cells->rows[cell * cells->space.width + PATH_COMMON] = common;
    }
}

static void remove_drift(struct cabc_cells *cells)
{
    const struct cabc_path_space *space = &cells->space;
    space->row_kernels->high_pass(cells->rows, cells->count, space->width, DRIFT_PACE,
                                  cells->variance.at);
    cabc_path_scale(space, &cells->variance, 1 / (float)cells->count, &cells->variance);
    /* Now that it is small, the common part is weighed as the shape is. */
    for (size_t cell = 0; cell < cells->count; cell++) {
        cells->rows[cell * space->width + PATH_COMMON] *= cells->energy[cell];
    }
}

/* The less likely half of the coordinates hold little of any tag. */
static float measure_noise(const struct cabc_cells *cells)
{
    const struct cabc_path_space *space = &cells->space;
    float sum = 0;
    float dimensions = 0;
    for (size_t first = 0; first < space->width; first += CABC_DELAYS) {
        for (size_t i = first + space->rank / 2; i < first + space->rank; i++) {
            sum += crealf(cells->variance.at[i]) + cimagf(cells->variance.at[i]);
            dimensions += 2 * (1 - cabc_power(space->direct.at[i]));
        }
    }
    return CABC_MAX(sum / (dimensions + CABC_TINY) / 2 / (1 - DRIFT_PACE), LEAST_NOISE);
}

bool cabc_cells_fill(struct cabc_cells *cells)
{
    const struct cabc_observation *observation = cells->observation;
    const double cell_slices = slices_per_cell(observation);
    cells->known = 0;
    cells->count = (size_t)((double)observation->body.slices / cell_slices + 0.5);
    if (cells->count < 1 / DRIFT_PACE ||
        !cabc_path_space_init(&cells->space, observation, &observation->body)) {
        return false;
    }
    for (uint32_t cell = 0; cell <= cells->count; cell++) {
        const uint32_t first = (uint32_t)(cell * cell_slices + 0.5);
        cells->first_slice[cell] = CABC_MIN(first, (uint32_t)observation->body.slices);
    }
    sum_energies(cells);
    sum_correlations(cells);
    add_common_parts(cells);
    remove_drift(cells);
    cells->noise = measure_noise(cells);
    return isfinite(cells->noise + cabc_power(cells->variance.at[PATH_COMMON]));
}

void cabc_cells_discount(struct cabc_cells *cells, const struct cabc_path *paths, size_t count)
{
    const struct cabc_path_space *space = &cells->space;
    float all = 0;
    float left = 0;
    for (size_t first = 0; first < space->width; first += CABC_DELAYS) {
        for (size_t i = first; i < first + space->rank; i++) {
            const float variance = crealf(cells->variance.at[i]) + cimagf(cells->variance.at[i]);
            all += variance;
            left += variance;
            for (size_t tag = 0; tag < count; tag++) {
                left -= CELL_SHARE * cabc_power(paths[tag].at[i]);
            }
        }
    }
    /* The paths are not known so well that a small difference could be believed. */
    const float dimensions = 2 * (float)(space->links * space->rank - 1);
    const float chip_variance = CABC_MAX(left, all / 8) / dimensions / 2;
    const float most = measure_noise(cells);
    /* The cells of a chip have independent noise, unless they share one symbol's tones. */
    const float alike = cells->observation->body.is_tones ? 2 : 1;
    cells->noise = alike * CABC_CLAMP(chip_variance, LEAST_NOISE, most);
}

static float dot(const struct cabc_cells *cells, const float *a, const float *b)
{
    return cabc_series_dot(cells->space.row_kernels, a, b, cells->count);
}

static void subtract(const struct cabc_cells *cells, float size, const float *part, float *series)
{
    cells->space.row_kernels->combine(series, cabc_complex(-size, -size), part, cells->count,
                                      series);
}

/* Takes out of a series whatever the known tags' chips explain. */
static void cancel_known(const struct cabc_cells *cells, float *series)
{
    float along[CABC_MAX_TAGS];
    for (size_t i = 0; i < cells->known; i++) {
        along[i] = dot(cells, cells->state[i], series);
    }
    for (size_t i = 0; i < cells->known; i++) {
        float size = 0;
        for (size_t j = 0; j < cells->known; j++) {
            size += cells->inverse_gram[i][j] * along[j];
        }
        subtract(cells, size, cells->state[i], series);
    }
    for (size_t i = 0; i < cells->known && cells->observation->edge_leak > 0; i++) {
        const float *flips = cells->flips[i];
        subtract(cells, dot(cells, flips, series) / (1 + dot(cells, flips, flips)), flips, series);
    }
}

void cabc_cells_project(const struct cabc_cells *cells, const struct cabc_path *filter,
                        float *series)
{
    cells->space.row_kernels->project(cells->rows, cells->count, cells->space.width, filter->at,
                                      series);
    cancel_known(cells, series);
}

void cabc_cells_common(const struct cabc_cells *cells, enum cabc_channel_axis axis, float *series)
{
    const float *part = (const float *)(cells->rows + PATH_COMMON) + axis;
    for (size_t cell = 0, stride = 2 * cells->space.width; cell < cells->count; cell++) {
        series[cell] = part[cell * stride];
    }
    cancel_known(cells, series);
}

void cabc_cells_gather(const struct cabc_cells *cells, float *weight, struct cabc_path *sum)
{
    cancel_known(cells, weight);
    cells->space.row_kernels->gather(cells->rows, cells->count, cells->space.width, weight,
                                     sum->at);
    cabc_path_split(&cells->space, sum);
}

/* One direction of the kernels' high_pass, on a single series. */
static void sweep(float *value, size_t count, ptrdiff_t step)
{
    const size_t settling = (size_t)(1 / DRIFT_PACE);
    float mean = 0;
    for (size_t i = 0; i < settling; i++) {
        mean += value[(ptrdiff_t)i * step] * DRIFT_PACE;
    }
    for (size_t i = 0; i < count; i++) {
        float *at = value + (ptrdiff_t)i * step;
        const float left = (*at - mean) * (1 - DRIFT_PACE / 2);
        mean = mean * (1 - DRIFT_PACE) + *at * DRIFT_PACE;
        *at = left;
    }
}

/* Does to a tag's states what was done to its imprint. */
static void shape_as_rows(const struct cabc_cells *cells, float *state)
{
    for (size_t cell = 0; cell < cells->count; cell++) {
        state[cell] *= cells->energy[cell];
    }
    sweep(state, cells->count, 1);
    sweep(state + cells->count - 1, cells->count, -1);
}

void cabc_cells_fit(struct cabc_cells *cells, size_t tags, const float *doubt,
                    struct cabc_path_estimate *estimates)
{
    const struct cabc_path_space *space = &cells->space;
    float(*gram)[CABC_MAX_TAGS] = cells->inverse_gram;
    struct cabc_path sums[CABC_MAX_TAGS];
    cells->known = 0;
    for (size_t i = 0; i < tags; i++) {
        shape_as_rows(cells, cells->state[i]);
        cabc_cells_gather(cells, cells->state[i], &sums[i]);
        for (size_t j = 0; j <= i; j++) {
            gram[i][j] = gram[j][i] = dot(cells, cells->state[i], cells->state[j]);
        }
        gram[i][i] += 1 + CELL_SHARE * doubt[i] * (float)cells->count;
    }
    cabc_invert(gram, tags);
    for (size_t i = 0; i < tags; i++) {
        cabc_path_clear(space, &estimates[i].path);
        for (size_t j = 0; j < tags; j++) {
            cabc_path_add(space, &sums[j], gram[i][j], &estimates[i].path);
        }
        estimates[i].precision = 1 / (2 * cells->noise * gram[i][i] + CABC_TINY);
    }
    cells->known = tags;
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
