#include "tag/read/preamble.h"

enum {
    LAST_AT_REST = CABC_TAG_LEAD_CHIPS - 1, /* and the chip after it is flipped */
    MOST_CHIPS = 12,
};

/* A chip with less of the usual energy than this is not read. */
static const float LEAST_ENERGY = 0.4f;

struct preamble {
    const struct cabc_cells *cells;
    struct cabc_path_space space;
    size_t end;
    float energy[MOST_CHIPS]; /* against an ordinary chip of the body */
    struct cabc_path chip[MOST_CHIPS];
};

/* The preamble's first slice that lies mostly after a time. */
static uint32_t slice_after(const struct cabc_observation *observation, double time)
{
    const struct cabc_observed_part *part = &observation->preamble;
    const double place = (time * observation->chip_samples - (double)part->first_sample) /
                         (double)observation->slice_samples;
    return (uint32_t)CABC_CLAMP(place + 0.5, 0, (double)part->slices);
}

/* The mean path over the slices that lie mostly within a chip. */
static void integrate(struct preamble *preamble, const struct cabc_line *timing, size_t n)
{
    const struct cabc_observation *observation = preamble->cells->observation;
    const struct cabc_observed_part *part = &observation->preamble;
    const struct cabc_path_space *space = &preamble->space;
    struct cabc_path *path = &preamble->chip[n];
    cabc_axis_sums sums = {0};
    const uint32_t first[2] = {slice_after(observation, cabc_chip_edge(timing, n)),
                               slice_after(observation, cabc_chip_edge(timing, n + 1))};
    space->row_kernels->sum_runs(part->correlation, first, 1, space->width, path->at);
    for (size_t i = first[0]; i < first[1]; i++) {
        sums += part->slice[i];
    }
    cabc_path_scale(space, path, space->direct_rms, path);
    cabc_path_transform(space, path, &space->from_correlation, path);
    const float complex common = cabc_path_split(space, path) + cabc_common_of(sums);
    const float energy = cabc_energy_of(sums) + CABC_TINY;
    path->at[PATH_COMMON] = common;
    cabc_path_scale(space, path, 1 / energy, path);
    preamble->energy[n] = energy / preamble->cells->chip_energy;
}

static void integrate_all(struct preamble *preamble, const struct cabc_chips *chips)
{
    preamble->end = CABC_MIN(chips->first, MOST_CHIPS);
    for (size_t n = LAST_AT_REST; n < preamble->end; n++) {
        integrate(preamble, &chips->timing, n);
    }
}

/* So few chips show no wander, so as much of it as the body had counts as noise. */
static struct cabc_metric metric_of(const struct cabc_chips *chips)
{
    const cabc_axes noise = chips->noise + 3 * chips->wander_doubt;
    const float shape = chips->noise[CABC_AXIS_SHAPE];
    return (struct cabc_metric){CABC_MIN(shape / noise[CABC_AXIS_GAIN], 1),
                                CABC_MIN(shape / noise[CABC_AXIS_PHASE], 1)};
}

/* The linear MMSE filter for one of the paths. It has length 1. */
static void mmse_filter(const struct cabc_path_space *space, struct cabc_metric metric, float noise,
                        const struct cabc_path *paths, size_t count, size_t wanted,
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

static void detect(const struct preamble *preamble, const struct cabc_path *paths, size_t tags,
                   size_t tag, struct cabc_chips *chips)
{
    const struct cabc_path_space *space = &preamble->space;
    const struct cabc_metric metric = metric_of(chips);
    const float noise = chips->noise[CABC_AXIS_SHAPE];
    struct cabc_path filter;
    mmse_filter(space, metric, noise, paths, tags, tag, &filter);
    const float amplitude = cabc_path_dot(space, &paths[tag], &filter);
    const struct cabc_metric inverse = {1 / metric.gain, 1 / metric.phase};
    const float scale =
        2 * amplitude / (noise * cabc_metric_dot(space, inverse, &filter, &filter) + CABC_TINY);
    float value[MOST_CHIPS] = {0};
    for (size_t n = LAST_AT_REST; n < preamble->end; n++) {
        value[n] = cabc_path_dot(space, &preamble->chip[n], &filter);
    }

    /* The level between the two states is that across the first flip, and then that of all. */
    float middle = (value[LAST_AT_REST] + value[LAST_AT_REST + 1]) / 2;
    for (size_t round = 0; round < 2; round++) {
        float sum = 0;
        float energy = CABC_TINY;
        for (size_t n = LAST_AT_REST; n < preamble->end; n++) {
            const float weight = preamble->energy[n] > LEAST_ENERGY ? preamble->energy[n] : 0;
            chips->llr[n] = scale * weight * (value[n] - middle);
            chips->mean[n] = cabc_expected_chip(chips->llr[n]);
            sum += weight * (value[n] - amplitude * chips->mean[n]);
            energy += weight;
        }
        middle = sum / energy;
    }
}

static bool has_first_flip(const struct preamble *preamble)
{
    return preamble->end > LAST_AT_REST + 1 && preamble->energy[LAST_AT_REST] > LEAST_ENERGY &&
           preamble->energy[LAST_AT_REST + 1] > LEAST_ENERGY;
}

bool cabc_read_preamble(const struct cabc_cells *cells, const struct cabc_path_memory *memory,
                        const struct cabc_path *paths, struct cabc_chips *chips, size_t tags)
{
    for (size_t tag = 0; tag < tags; tag++) {
        memset(chips[tag].mean, 0, chips[tag].first * sizeof(float));
    }
    struct preamble preamble;
    preamble.cells = cells;
    if (!cabc_path_space_init(&preamble.space, cells->observation, &cells->observation->preamble)) {
        return false;
    }
    struct cabc_path own[CABC_MAX_TAGS];
    const bool carried =
        !cells->observation->body.is_tones &&
        cabc_paths_carry_over(memory, &cells->space, &preamble.space, paths, tags, own);
    if (!carried && tags > 1) {
        return false; /* all tags make the first flip together */
    }
    for (size_t tag = 0; tag < tags; tag++) {
        integrate_all(&preamble, &chips[tag]);
        if (!has_first_flip(&preamble)) {
            return false;
        }
        if (!carried) {
            cabc_path_scale(&preamble.space, &preamble.chip[LAST_AT_REST], 0.5f, own);
            cabc_path_add(&preamble.space, &preamble.chip[LAST_AT_REST + 1], -0.5f, own);
            cabc_path_denoise(&preamble.space, chips->noise[CABC_AXIS_SHAPE] / 2, own);
        }
        detect(&preamble, own, tags, tag, &chips[tag]);
    }
    return !carried;
}
