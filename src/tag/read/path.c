#include "tag/read/path.h"

/* The tag's paths lie near the direct ones. Each sample further off is less likely by these
 * factors: a detour can only make a path later, though filters spread it both ways. */
static const float LATER_SHARE = 0.55f;
static const float EARLIER_SHARE = 0.3f;

/* How likely a tag's path is at each tap. */
static void expect_taps(const struct cabc_observed_part *part, float likely[CABC_DELAYS])
{
    const float share = 1 / part->probed_samples;
    float total = CABC_TINY;
    memset(likely, 0, CABC_DELAYS * sizeof *likely);
    for (size_t i = 0; i < part->links * CABC_DELAYS; i++) {
        const float power = cabc_power(part->direct_correlation[i] * share);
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

static void take_autocorrelation(const struct cabc_observed_part *part, float complex *mean)
{
    const float share = 1 / (part->probed_samples * (float)part->streams);
    for (size_t i = 0; i < CABC_DELAYS; i++) {
        mean[2 * (CABC_DELAYS - 1) - i] = share * conjf(part->source_correlation[i]);
        mean[i] = share * part->source_correlation[i];
    }
}

bool cabc_path_space_init(struct cabc_path_space *space, const struct cabc_observation *observation,
                          const struct cabc_observed_part *part)
{
    if (part->pieces == 0 || !(part->direct_energy > CABC_TINY)) {
        return false;
    }
    space->row_kernels = observation->row_kernels;
    space->kernels = observation->kernels;
    space->path_kernels = CABC_SIMD_PICK(cabc_path_kernels, observation->simd);
    space->links = part->links;
    space->width = part->links * CABC_DELAYS;
    space->direct_rms = sqrtf(part->direct_energy / part->probed_samples);

    float likely[CABC_DELAYS];
    expect_taps(part, likely);
    take_autocorrelation(part, space->autocorrelation);
    space->path_kernels->factorise(likely, space);
    space->row_kernels->transform(part->direct_correlation, space->links, &space->from_correlation,
                                  space->direct.at);
    const float length = sqrtf(cabc_path_dot(space, &space->direct, &space->direct));
    cabc_path_scale(space, &space->direct, 1 / (length + CABC_TINY), &space->direct);
    return space->rank > 1 && length > CABC_TINY && isfinite(length);
}

void cabc_path_to_taps(const struct cabc_path_space *space, const struct cabc_path *path,
                       struct cabc_path *taps)
{
    const float complex common = path->at[PATH_COMMON];
    cabc_path_copy(space, path, taps);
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
    cabc_path_copy(space, path, filter);
    filter->at[PATH_COMMON] =
        cabc_complex(metric.gain * crealf(common), metric.phase * cimagf(common));
}
