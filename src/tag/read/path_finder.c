#include "tag/read/path_finder.h"

enum {
    MOST_ITERATIONS = 6,
    MOST_CELL_SLICES = 16,
    /* About as many real dimensions of a link survive denoising. */
    FITTED_DIMENSIONS = 6,
};

/* The running mean that is taken for drift follows within 8 chips. */
static const float DRIFT_PACE = 1.0f / 16;

/* Power iteration has settled when the strength grows by less than this. */
static const float SETTLED_GROWTH = 1.04f;

/* Amplifiers jitter the gain, and oscillators the phase, by up to these variances over a chip. That
 * is often more than a tag does, so within them an axis is weighed down until its strength is only
 * a little over chance. A tag that shows on no other axis is then still found. */
static const struct cabc_metric MOST_NUISANCE = {1e-4f, 1e-3f};
static const float NUISANCE_OVER_CHANCE = 1.3f;

/* Edges fall anywhere in the cells, which leaves a cell, and a swing, this share of a tag's power.
 */
static const float CELL_SHARE = 0.8f;
static const float SWING_SHARE = 0.75f;

/* A recording may have no noise at all. */
static const float LEAST_NOISE = 1e-7f;

void cabc_path_finder_init(struct cabc_path_finder *finder,
                           const struct cabc_observation *observation, struct cabc_arena *arena)
{
    const double chips =
        (double)(observation->capacity * observation->slice_samples) / observation->chip_samples;
    const size_t cells = (size_t)(2 * chips) + 2;
    finder->observation = observation;
    finder->common = cabc_arena_alloc(arena, observation->capacity, sizeof *finder->common);
    finder->rows =
        cabc_arena_alloc(arena, cells * observation->antennas * CABC_DELAYS, sizeof *finder->rows);
    finder->series = cabc_arena_alloc(arena, CABC_MAX(cells, observation->capacity), sizeof(float));
    finder->weight = cabc_arena_alloc(arena, CABC_MAX(cells, observation->capacity), sizeof(float));
    finder->swing = cabc_arena_alloc(arena, cells, sizeof(float));
}

/* Returns the slices' energy in all. */
static float correlate_with_direct_path(struct cabc_path_finder *finder)
{
    const struct cabc_observed_part *body = &finder->observation->body;
    const struct cabc_path_space *space = &finder->space;
    struct cabc_path taps;
    cabc_direct_taps(space, &taps);
    cabc_path_scale(space, &taps, space->direct_rms, &taps);
    space->correlator->project(body->correlation, body->slices, space->width, taps.at,
                               finder->series);
    cabc_path_scale(space, &taps, I, &taps);
    space->correlator->project(body->correlation, body->slices, space->width, taps.at,
                               finder->weight);
    float energy = CABC_TINY;
    for (size_t i = 0; i < body->slices; i++) {
        finder->common[i] =
            body->slice[i].deviation + cabc_complex(finder->series[i], finder->weight[i]);
        energy += body->slice[i].energy;
    }
    return energy;
}

static void fill_cells(struct cabc_path_finder *finder, double cell_slices)
{
    const struct cabc_observed_part *body = &finder->observation->body;
    const struct cabc_path_space *space = &finder->space;
    const float usual_energy = finder->chip_energy / 2;
    float scale[MOST_CELL_SLICES];
    for (size_t i = 0; i < MOST_CELL_SLICES; i++) {
        scale[i] = space->direct_rms / usual_energy;
    }
    /* The phase wanders far, so a cell of little weight is drawn toward the one before. */
    float complex common = finder->common[0] / (body->slice[0].energy + CABC_TINY);
    for (size_t cell = 0, first = 0; cell < finder->cells; cell++) {
        const size_t end = CABC_MIN((size_t)((double)(cell + 1) * cell_slices + 0.5), body->slices);
        float complex *row = finder->rows + cell * space->width;
        space->correlator->gather(cabc_slice_correlation(body, first), end - first, space->width,
                                  scale, row);
        space->correlator->transform(row, space->links, &space->from_correlation, row);
        float complex sum = 0;
        float energy = 0;
        for (; first < end; first++) {
            sum += finder->common[first];
            energy += body->slice[first].energy;
        }
        common += (sum - common * energy) * (1 / CABC_MAX(energy, usual_energy / 2));
        row[PATH_COMMON] = common;
        finder->weight[cell] = energy / usual_energy;
    }
    space->correlator->high_pass(finder->rows, finder->cells, space->width, DRIFT_PACE,
                                 finder->variance.at);
    cabc_path_scale(space, &finder->variance, 1 / (float)finder->cells, &finder->variance);
    /* Now that it is small, the common part is weighed as the shape is. */
    for (size_t cell = 0; cell < finder->cells; cell++) {
        finder->rows[cell * space->width + PATH_COMMON] *= finder->weight[cell];
    }
}

void cabc_path_finder_discount(struct cabc_path_finder *finder, const struct cabc_path *paths,
                               size_t count)
{
    const struct cabc_path_space *space = &finder->space;
    float all = 0;
    float left = 0;
    for (size_t first = 0; first < space->width; first += CABC_DELAYS) {
        for (size_t i = first; i < first + space->rank; i++) {
            const float variance = crealf(finder->variance.at[i]) + cimagf(finder->variance.at[i]);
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
    finder->noise = CABC_CLAMP(chip_variance, LEAST_NOISE, finder->noise);
}

/* The less likely half of the coordinates hold little of any tag. */
static float measure_noise(const struct cabc_path_finder *finder)
{
    const struct cabc_path_space *space = &finder->space;
    float sum = 0;
    float dimensions = 0;
    for (size_t first = 0; first < space->width; first += CABC_DELAYS) {
        for (size_t i = first + space->rank / 2; i < first + space->rank; i++) {
            sum += crealf(finder->variance.at[i]) + cimagf(finder->variance.at[i]);
            dimensions += 2 * (1 - cabc_power(space->direct.at[i]));
        }
    }
    return CABC_MAX(sum / (dimensions + CABC_TINY) / 2 / (1 - DRIFT_PACE), LEAST_NOISE);
}

bool cabc_path_finder_begin(struct cabc_path_finder *finder)
{
    const struct cabc_observation *observation = finder->observation;
    struct cabc_path_space *space = &finder->space;
    const double cell_slices = observation->chip_samples / 2 / (double)observation->slice_samples;
    finder->cells = (size_t)((double)observation->body.slices / cell_slices + 0.5);
    if (finder->cells < 1 / DRIFT_PACE ||
        !cabc_path_space_init(space, observation, &observation->body)) {
        return false;
    }
    finder->chip_energy = 2 * correlate_with_direct_path(finder) / (float)finder->cells;
    fill_cells(finder, cell_slices);
    finder->noise = measure_noise(finder);
    finder->run = 0;
    finder->excluded = 0;
    return isfinite(finder->noise + cabc_power(finder->variance.at[PATH_COMMON]));
}

void cabc_cells_project(const struct cabc_path_finder *finder, const struct cabc_path *filter,
                        float *series)
{
    finder->space.correlator->project(finder->rows, finder->cells, finder->space.width, filter->at,
                                      series);
}

void cabc_cells_gather(const struct cabc_path_finder *finder, const float *weight,
                       struct cabc_path *sum)
{
    finder->space.correlator->gather(finder->rows, finder->cells, finder->space.width, weight,
                                     sum->at);
    cabc_path_split(&finder->space, sum);
}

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

void cabc_cells_high_pass(const struct cabc_path_finder *finder, float *series)
{
    sweep(series, finder->cells, 1);
    sweep(series + finder->cells - 1, finder->cells, -1);
}

float cabc_metric_dot(const struct cabc_path_space *space, struct cabc_metric metric,
                      const struct cabc_path *a, const struct cabc_path *b)
{
    const float complex common_a = a->at[PATH_COMMON];
    const float complex common_b = b->at[PATH_COMMON];
    return cabc_path_dot(space, a, b) - (1 - metric.gain) * crealf(common_a) * crealf(common_b) -
           (1 - metric.phase) * cimagf(common_a) * cimagf(common_b);
}

void cabc_metric_filter(const struct cabc_path_space *space, struct cabc_metric metric,
                        const struct cabc_path *path, struct cabc_path *filter)
{
    const float complex common = path->at[PATH_COMMON];
    cabc_path_scale(space, path, 1, filter);
    filter->at[PATH_COMMON] =
        cabc_complex(metric.gain * crealf(common), metric.phase * cimagf(common));
}

static size_t chips_of(const struct cabc_path_finder *finder)
{
    return (finder->cells - 1) / 2;
}

/* Writes the swings of the chips that begin on even, or on odd, cells of the series, and returns
 * their mean square per chip of the run. Every other swing has its sign changed, which makes them
 * plain moving sums. */
static float sum_runs(const struct cabc_path_finder *finder, size_t parity, float *swing)
{
    const float *series = finder->series + parity;
    const size_t run = finder->run;
    const size_t runs = chips_of(finder) - run + 1;
    float sign = 0.5f;
    for (size_t n = 0; n < chips_of(finder); n++, sign = -sign) {
        swing[n] = sign * (series[2 * n] + series[2 * n + 1]);
    }
    float sum = 0;
    for (size_t n = 0; n + 1 < run; n++) {
        sum += swing[n];
    }
    for (size_t n = 0; n < runs && run > 1; n++) {
        const float whole = sum + swing[n + run - 1];
        sum = whole - swing[n];
        swing[n] = whole;
    }
    float energy = 0;
    for (size_t n = 0; n < runs; n++) {
        energy += swing[n] * swing[n];
    }
    return energy / (float)(runs * run);
}

/* The power of the swings along a filter, on whichever cells fit the tag's chips better. */
static float swing_power(struct cabc_path_finder *finder, const struct cabc_path *filter,
                         size_t *parity)
{
    cabc_cells_project(finder, filter, finder->series);
    const float even = sum_runs(finder, 0, finder->swing);
    const float odd = sum_runs(finder, 1, finder->swing + chips_of(finder));
    *parity = odd > even;
    return CABC_MAX(even, odd);
}

/* Gives each cell the sum of the swings that it is part of. Returns the sum of their squares. */
static float weigh_cells(struct cabc_path_finder *finder, size_t parity)
{
    const size_t chips = chips_of(finder);
    const size_t run = finder->run;
    const float *swing = finder->swing + parity * chips;
    float *weight = finder->weight + parity;
    finder->weight[0] = finder->weight[finder->cells - 2] = finder->weight[finder->cells - 1] = 0;
    float sum = 0;
    float squares = CABC_TINY * CABC_TINY;
    for (size_t n = 0; n < chips; n++) {
        sum += (n + run <= chips ? swing[n] : 0) - (n >= run ? swing[n - run] : 0);
        weight[2 * n] = weight[2 * n + 1] = n % 2 == 0 ? sum : -sum;
        squares += 2 * sum * sum;
    }
    return squares;
}

/* What a run gains for a spread tag over noise, when it starts anywhere in the tag's symbols. */
static float run_gain(const struct cabc_path_finder *finder)
{
    const float run = (float)finder->run;
    return (2 * run * run + 1) / (3 * run);
}

float cabc_chance_strength(const struct cabc_path_finder *finder, bool fitted)
{
    /* The largest eigenvalue of a sample covariance, after Marchenko and Pastur; one and a half
     * dimensions more cover its scatter. */
    const float dimensions = fitted ? FITTED_DIMENSIONS * (float)finder->space.links : 0;
    const float root = 1 + sqrtf((dimensions + 1.5f) * run_gain(finder) / (float)chips_of(finder));
    return root * root;
}

float cabc_nuisance_strength(const struct cabc_path_finder *finder, float leak)
{
    return NUISANCE_OVER_CHANCE * NUISANCE_OVER_CHANCE * cabc_chance_strength(finder, true) +
           leak / finder->noise;
}

static float weigh_axis(struct cabc_path_finder *finder, float complex axis, float most_nuisance)
{
    struct cabc_path filter;
    size_t parity = 0;
    cabc_path_clear(&finder->space, &filter);
    filter.at[PATH_COMMON] = axis;
    const float wanted = swing_power(finder, &filter, &parity) /
                         (NUISANCE_OVER_CHANCE * cabc_chance_strength(finder, true));
    return finder->noise / CABC_CLAMP(wanted, finder->noise, finder->noise + most_nuisance);
}

void cabc_path_finder_set_run(struct cabc_path_finder *finder, unsigned run)
{
    run = (unsigned)CABC_MIN(run, chips_of(finder) / 2);
    if (run != finder->run) {
        finder->run = run;
        finder->metric.gain = weigh_axis(finder, 1, MOST_NUISANCE.gain);
        finder->metric.phase = weigh_axis(finder, I, MOST_NUISANCE.phase);
    }
}

static void deflate(const struct cabc_path_finder *finder, struct cabc_path *path)
{
    for (size_t i = 0; i < finder->excluded; i++) {
        const struct cabc_path *other = &finder->exclusion[i];
        cabc_path_add(&finder->space, other,
                      -cabc_metric_dot(&finder->space, finder->metric, path, other), path);
    }
}

/* Returns false for a path that is zero. */
static bool normalise(const struct cabc_path_finder *finder, struct cabc_path *path)
{
    const float energy = cabc_metric_dot(&finder->space, finder->metric, path, path);
    const bool has_length = energy > CABC_TINY * CABC_TINY;
    cabc_path_scale(&finder->space, path, has_length ? 1 / sqrtf(energy) : 0, path);
    return has_length;
}

void cabc_path_finder_exclude(struct cabc_path_finder *finder, const struct cabc_path *path)
{
    struct cabc_path *added = &finder->exclusion[finder->excluded];
    cabc_path_scale(&finder->space, path, 1, added);
    deflate(finder, added);
    normalise(finder, added);
    finder->excluded++;
}

static float measure(struct cabc_path_finder *finder, struct cabc_path *path, size_t *parity)
{
    const struct cabc_path_space *space = &finder->space;
    struct cabc_path filter;
    deflate(finder, path);
    if (!normalise(finder, path)) {
        return 0;
    }
    cabc_metric_filter(space, finder->metric, path, &filter);
    const float power = swing_power(finder, &filter, parity);
    const float thermal = finder->noise * cabc_path_dot(space, &filter, &filter);
    const float level = CABC_MAX(power - thermal, thermal / 100) / (SWING_SHARE * run_gain(finder));
    cabc_path_scale(space, path, sqrtf(level), path);
    return power / finder->noise;
}

float cabc_path_measure(struct cabc_path_finder *finder, struct cabc_path *path)
{
    size_t parity = 0;
    return measure(finder, path, &parity);
}

void cabc_path_guess(const struct cabc_path_finder *finder, struct cabc_path *path)
{
    /* Each dimension counts by its variance beyond the noise, and a little by its prior. */
    const struct cabc_path_space *space = &finder->space;
    const float cell_noise = 2 * finder->noise;
    const float *variance = (const float *)finder->variance.at;
    float *guess = (float *)path->at;
    for (size_t i = 0; i < 2 * space->width; i++) {
        const size_t coordinate = i / 2 % CABC_DELAYS;
        const float prior = coordinate < space->rank ? space->prior[coordinate] : 0;
        guess[i] = sqrtf(CABC_MAX(variance[i] - cell_noise, 0) + prior * cell_noise / 4);
    }
    const float complex common = path->at[PATH_COMMON] + cabc_complex(1, 1) * sqrtf(cell_noise) / 2;
    cabc_path_split(space, path);
    path->at[PATH_COMMON] = common;
}

float cabc_path_improve(struct cabc_path_finder *finder, struct cabc_path *path)
{
    size_t parity = 0;
    float strength = measure(finder, path, &parity);
    for (size_t iteration = 0; iteration < MOST_ITERATIONS && strength > 0; iteration++) {
        const float earlier = strength;
        const float squares = weigh_cells(finder, parity);
        cabc_cells_gather(finder, finder->weight, path);
        cabc_path_scale(&finder->space, path, 1 / sqrtf(squares), path);
        deflate(finder, path);
        cabc_path_denoise(&finder->space, 2 * finder->noise, path);
        strength = measure(finder, path, &parity);
        if (strength < SETTLED_GROWTH * earlier) {
            break;
        }
    }
    return strength;
}
