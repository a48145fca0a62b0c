#include "tag/read/path_finder.h"

enum {
    MOST_ITERATIONS = 6,
    /* About as many real dimensions of a link survive denoising. */
    FITTED_DIMENSIONS = 6,
    /* The cells of the longest run. */
    MOST_SPAN = 32,
};

/* Power iteration has settled when the strength grows by less than this. */
static const float SETTLED_GROWTH = 1.04f;

/* Amplifiers jitter the gain, and oscillators the phase, by up to these variances over a chip. That
 * is often more than a tag does, so within them an axis is weighed down until its strength is only
 * a little over chance. A tag that shows on no other axis is then still found. */
static const struct cabc_metric MOST_NUISANCE = {1e-4f, 1e-3f};
static const float NUISANCE_OVER_CHANCE = 1.3f;

/* Edges fall anywhere in the cells, which leaves a swing this share of a tag's power. */
static const float SWING_SHARE = 0.75f;

void cabc_path_finder_init(struct cabc_path_finder *finder, const struct cabc_cells *cells,
                           struct cabc_arena *arena)
{
    float *room = cabc_arena_alloc(arena, MOST_SPAN + cells->capacity, sizeof *room);
    finder->cells = cells;
    finder->swing = room != NULL ? room + MOST_SPAN : NULL;
}

void cabc_path_finder_begin(struct cabc_path_finder *finder)
{
    finder->run = 0;
    finder->excluded = 0;
}

static size_t chips_of(const struct cabc_path_finder *finder)
{
    return (finder->cells->count - 1) / 2;
}

/* Turns cells into twice their swings, in place and by doubling: two cells make a chip, two chips
 * of opposite signs a pair, and so on. Returns how many there are. */
static size_t make_swings(const struct cabc_path_finder *finder, float *series, size_t count)
{
    for (size_t span = 1; span <= finder->run; span *= 2) {
        const float sign = span == 2 ? -1 : 1;
        count -= span;
        finder->cells->space.row_kernels->combine(series, cabc_complex(sign, sign), series + span,
                                                  count, series);
    }
    return count;
}

/* Turns the cells' values in finder->swing into swings, and returns their power per chip of the
 * run. */
static float swing_power(struct cabc_path_finder *finder)
{
    const struct cabc_cells *cells = finder->cells;
    finder->swings = make_swings(finder, finder->swing, cells->count) & ~(size_t)1;
    const float complex energy = (float complex)cells->space.row_kernels->dot_by_parity(
        finder->swing, finder->swing, finder->swings);
    finder->parity = cimagf(energy) > crealf(energy);
    return CABC_MAX(crealf(energy), cimagf(energy)) / (float)(2 * finder->swings * finder->run);
}

/* The sum of the cells, each weighed by the swings that it is part of. The weights have length 1.
 */
static void gather_swings(const struct cabc_path_finder *finder, struct cabc_path *sum)
{
    const struct cabc_cells *cells = finder->cells;
    const struct cabc_row_kernels *row_kernels = cells->space.row_kernels;
    const size_t lead = 2 * finder->run - 1;
    float *weight = finder->swing - lead;
    row_kernels->combine(finder->swing, finder->parity == 0 ? -I : -1, finder->swing,
                         finder->swings, finder->swing);
    memset(weight, 0, lead * sizeof *weight);
    memset(finder->swing + finder->swings, 0, (cells->count - finder->swings) * sizeof *weight);
    /* Making swings is its own transpose, but for a delay and perhaps the sign. */
    make_swings(finder, weight, lead + cells->count);
    const float squares = cabc_series_dot(row_kernels, weight, weight, cells->count);
    cabc_cells_gather(cells, weight, sum);
    cabc_path_scale(&cells->space, sum, 1 / sqrtf(squares + CABC_TINY * CABC_TINY), sum);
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
    const float dimensions = fitted ? FITTED_DIMENSIONS * (float)finder->cells->space.links : 0;
    const float root = 1 + sqrtf((dimensions + 1.5f) * run_gain(finder) / (float)chips_of(finder));
    return root * root;
}

float cabc_nuisance_strength(const struct cabc_path_finder *finder)
{
    return NUISANCE_OVER_CHANCE * NUISANCE_OVER_CHANCE * cabc_chance_strength(finder, true);
}

static float weigh_axis(struct cabc_path_finder *finder, enum cabc_channel_axis axis,
                        float most_nuisance)
{
    const float noise = finder->cells->noise;
    cabc_cells_common(finder->cells, axis, finder->swing);
    const float wanted =
        swing_power(finder) / (NUISANCE_OVER_CHANCE * cabc_chance_strength(finder, true));
    return noise / CABC_CLAMP(wanted, noise, noise + most_nuisance);
}

void cabc_path_finder_set_run(struct cabc_path_finder *finder, unsigned run)
{
    while (2 * run > chips_of(finder)) {
        run /= 2;
    }
    if (run != finder->run) {
        finder->run = run;
        finder->metric.gain = weigh_axis(finder, CABC_AXIS_GAIN, MOST_NUISANCE.gain);
        finder->metric.phase = weigh_axis(finder, CABC_AXIS_PHASE, MOST_NUISANCE.phase);
    }
}

static void deflate(const struct cabc_path_finder *finder, struct cabc_path *path)
{
    for (size_t i = 0; i < finder->excluded; i++) {
        const struct cabc_path *other = &finder->exclusion[i];
        cabc_path_add(&finder->cells->space, other,
                      -cabc_metric_dot(&finder->cells->space, finder->metric, path, other), path);
    }
}

/* Returns false for a path that is zero. */
static bool normalise(const struct cabc_path_finder *finder, struct cabc_path *path)
{
    const float energy = cabc_metric_dot(&finder->cells->space, finder->metric, path, path);
    const bool has_length = energy > CABC_TINY * CABC_TINY;
    cabc_path_scale(&finder->cells->space, path, has_length ? 1 / sqrtf(energy) : 0, path);
    return has_length;
}

void cabc_path_finder_exclude(struct cabc_path_finder *finder, const struct cabc_path *path)
{
    struct cabc_path *added = &finder->exclusion[finder->excluded];
    cabc_path_copy(&finder->cells->space, path, added);
    deflate(finder, added);
    normalise(finder, added);
    finder->excluded++;
}

float cabc_path_measure(struct cabc_path_finder *finder, struct cabc_path *path)
{
    const struct cabc_path_space *space = &finder->cells->space;
    struct cabc_path filter;
    deflate(finder, path);
    if (!normalise(finder, path)) {
        return 0;
    }
    cabc_metric_filter(space, finder->metric, path, &filter);
    cabc_cells_project(finder->cells, &filter, finder->swing);
    const float power = swing_power(finder);
    const float thermal = finder->cells->noise * cabc_path_dot(space, &filter, &filter);
    const float level = CABC_MAX(power - thermal, thermal / 100) / (SWING_SHARE * run_gain(finder));
    cabc_path_scale(space, path, sqrtf(level), path);
    return power / finder->cells->noise;
}

static void guess(const struct cabc_path_finder *finder, struct cabc_path *path)
{
    const struct cabc_cells *cells = finder->cells;
    cells->space.path_kernels->guess(&cells->space, &cells->variance, 2 * cells->noise, path);
    path->at[PATH_COMMON] += cabc_complex(1, 1) * sqrtf(cells->noise / 2);
}

float cabc_path_discover(struct cabc_path_finder *finder, struct cabc_path *path)
{
    guess(finder, path);
    return cabc_path_improve(finder, path);
}

float cabc_path_improve(struct cabc_path_finder *finder, struct cabc_path *path)
{
    float strength = cabc_path_measure(finder, path);
    for (size_t iteration = 0; iteration < MOST_ITERATIONS && strength > 0; iteration++) {
        const float earlier = strength;
        gather_swings(finder, path);
        deflate(finder, path);
        cabc_path_denoise(&finder->cells->space, 2 * finder->cells->noise, path);
        strength = cabc_path_measure(finder, path);
        if (strength < SETTLED_GROWTH * earlier) {
            break;
        }
    }
    return strength;
}
