#include "tag/read/path.h"

#include <stdlib.h>

/* A tap is left out once the others explain all but this share of it. */
static const float LEAST_INNOVATION = 0.03f;

/* The tag's paths lie near the direct ones. Each sample further off is less likely by these
 * factors: a detour can only make a path later, though filters spread it both ways. */
static const float LATER_SHARE = 0.55f;
static const float EARLIER_SHARE = 0.3f;

/* A coordinate whose power is this many times its noise is real, however unlikely beforehand. */
static const float SURE_RATIO = 5;

/* How likely a tag's path is at each tap. */
static void expect_taps(const struct cabc_observed_part *part, float likely[CABC_DELAYS])
{
    float total = CABC_TINY;
    memset(likely, 0, CABC_DELAYS * sizeof *likely);
    for (size_t i = 0; i < part->links * CABC_DELAYS; i++) {
        const float power = cabc_power(part->direct_correlation[i] / part->probed_samples);
        likely[i % CABC_DELAYS] += power;
        total += power;
    }
    for (size_t i = 0; i < CABC_DELAYS; i++) {
        likely[i] = CABC_MAX(likely[i] / total, i > 0 ? EARLIER_SHARE * likely[i - 1] : 0);
    }
    for (size_t i = CABC_DELAYS - 1; i-- > 0;) {
        likely[i] = CABC_MAX(likely[i], LATER_SHARE * likely[i + 1]);
    }
}

/* One basis vector: its taps, and its correlation with the source at each delay. */
struct basis_vector {
    float complex taps[CABC_DELAYS];
    float complex correlation[CABC_DELAYS];
};

/* The mean of source[n + lag] conj(source[n]). */
static float complex autocorrelation(const struct cabc_observed_part *part, int lag)
{
    const float complex sum = part->source_correlation[CABC_DELAYS - 1 - abs(lag)];
    return (lag < 0 ? conjf(sum) : sum) * (1 / (part->probed_samples * (float)part->streams));
}

/* Gram-Schmidt: the part of a tap that the first `count` vectors leave, which has this power. */
static void orthonormalise(const struct cabc_path_space *space,
                           const struct cabc_observed_part *part, size_t tap, float innovation,
                           struct basis_vector *basis, size_t count)
{
    float complex *vector = (float complex *)&basis[count];
    basis[count] = (struct basis_vector){0};
    basis[count].taps[tap] = 1;
    for (size_t i = 0; i < CABC_DELAYS; i++) {
        basis[count].correlation[i] = autocorrelation(part, (int)tap - (int)i);
    }
    for (size_t j = 0; j < count; j++) {
        space->kernels->add_scaled((const float complex *)&basis[j],
                                   -conjf(basis[j].correlation[tap]), 2 * CABC_DELAYS, vector);
    }
    space->kernels->scale(vector, 1 / sqrtf(innovation), 2 * CABC_DELAYS, vector);
}

static void factorise(struct cabc_path_space *space, const struct cabc_observed_part *part,
                      struct basis_vector basis[CABC_DELAYS])
{
    const float power = crealf(autocorrelation(part, 0));
    float likely[CABC_DELAYS];
    float innovation[CABC_DELAYS];
    expect_taps(part, likely);
    for (size_t i = 0; i < CABC_DELAYS; i++) {
        innovation[i] = power;
    }
    for (space->rank = 0; space->rank < PATH_COMMON; space->rank++) {
        size_t pivot = CABC_DELAYS;
        float best = 0;
        for (size_t i = 0; i < CABC_DELAYS; i++) {
            if (innovation[i] > LEAST_INNOVATION * power && likely[i] * innovation[i] > best) {
                best = likely[i] * innovation[i];
                pivot = i;
            }
        }
        if (pivot == CABC_DELAYS) {
            return;
        }
        orthonormalise(space, part, pivot, innovation[pivot], basis, space->rank);
        space->prior[space->rank] = 0;
        for (size_t i = 0; i < CABC_DELAYS; i++) {
            const float explained = cabc_power(basis[space->rank].correlation[i]);
            innovation[i] -= explained;
            space->prior[space->rank] += likely[i] * explained / power;
        }
    }
}

bool cabc_path_space_init(struct cabc_path_space *space, const struct cabc_observation *observation,
                          const struct cabc_observed_part *part)
{
    if (part->pieces == 0 || !(part->direct_energy > CABC_TINY)) {
        return false;
    }
    space->correlator = observation->correlator;
    space->kernels = observation->kernels;
    space->links = part->links;
    space->width = part->links * CABC_DELAYS;
    space->direct_rms = sqrtf(part->direct_energy / part->probed_samples);

    struct basis_vector basis[CABC_DELAYS];
    factorise(space, part, basis);
    memset(basis + space->rank, 0, (CABC_DELAYS - space->rank) * sizeof *basis);
    for (size_t j = 0; j < CABC_DELAYS; j++) {
        for (size_t i = 0; i < CABC_DELAYS; i++) {
            space->to_taps.row[j][i] = basis[j].taps[i];
            space->from_correlation.row[i][j] = conjf(basis[j].taps[i]);
            space->from_taps.row[i][j] = conjf(basis[j].correlation[i]);
        }
    }
    space->correlator->transform(part->direct_correlation, space->links, &space->from_correlation,
                                 space->direct.at);
    const float length = sqrtf(cabc_path_dot(space, &space->direct, &space->direct));
    cabc_path_scale(space, &space->direct, 1 / (length + CABC_TINY), &space->direct);
    return space->rank > 1 && length > CABC_TINY && isfinite(length);
}

float complex cabc_path_split(const struct cabc_path_space *space, struct cabc_path *path)
{
    const float complex common = space->kernels->dot(path->at, space->direct.at, space->width);
    cabc_path_add(space, &space->direct, -common, path);
    return common;
}

void cabc_path_to_taps(const struct cabc_path_space *space, const struct cabc_path *path,
                       struct cabc_path *taps)
{
    const float complex common = path->at[PATH_COMMON];
    cabc_path_scale(space, path, 1, taps);
    cabc_path_add(space, &space->direct, common, taps);
    cabc_path_transform(space, taps, &space->to_taps, taps);
}

void cabc_path_from_taps(const struct cabc_path_space *space, const struct cabc_path *taps,
                         struct cabc_path *path)
{
    cabc_path_transform(space, taps, &space->from_taps, path);
    const float complex common = cabc_path_split(space, path);
    path->at[PATH_COMMON] = common;
}

void cabc_direct_taps(const struct cabc_path_space *space, struct cabc_path *taps)
{
    cabc_path_transform(space, &space->direct, &space->to_taps, taps);
}

float cabc_path_denoise(const struct cabc_path_space *space, float variance, struct cabc_path *path)
{
    const float noise = 2 * variance + CABC_TINY * CABC_TINY;
    float expected[CABC_MAX_LINKS * CABC_DELAYS];

    /* The shape's size is fitted to the prior by least squares. The direct path's own coordinates
     * hold less of either. */
    float along = 0;
    float squares = CABC_TINY;
    cabc_path_split(space, path);
    for (size_t first = 0; first < space->width; first += CABC_DELAYS) {
        for (size_t i = first; i < first + space->rank; i++) {
            const float freedom = 1 - cabc_power(space->direct.at[i]);
            expected[i] = space->prior[i - first] * freedom;
            along += expected[i] * (cabc_power(path->at[i]) - noise * freedom);
            squares += expected[i] * expected[i];
        }
    }
    const float size = CABC_MAX(along / squares, 0);

    float kept = 0;
    for (size_t first = 0; first < space->width; first += CABC_DELAYS) {
        for (size_t i = first; i < first + space->rank; i++) {
            const float signal =
                CABC_MAX(size * expected[i], cabc_power(path->at[i]) - SURE_RATIO * noise);
            const float share = signal / (signal + noise);
            path->at[i] *= share;
            kept += 2 * share;
        }
    }
    cabc_path_split(space, path);
    return kept;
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
