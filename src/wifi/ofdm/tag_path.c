#include "wifi/ofdm/tag_path.h"

#include "base/numeric.h"

void cabc_path_finder_init(struct cabc_path_finder *finder, const struct cabc_wifi_packet *packet,
                           const struct cabc_wifi_fit *fit, unsigned spreading,
                           struct cabc_arena *arena)
{
    *finder = (struct cabc_path_finder){
        .packet = packet,
        .fit = fit,
        .spreading = spreading,
        .common = cabc_arena_alloc(arena, WIFI_MAX_SYMBOLS, sizeof *finder->common),
        .swing = cabc_arena_alloc(arena, WIFI_MAX_SYMBOLS, sizeof *finder->swing),
        .weight = cabc_arena_alloc(arena, WIFI_MAX_SYMBOLS, sizeof *finder->weight),
    };
}

static const struct cabc_spectrum *mean_of(const struct cabc_path_finder *finder)
{
    return finder->fit->mean[cabc_wifi_data_part(finder->packet)].at;
}

/* Swings are measured by sums of this many symbols with alternating signs. That follows a spread
 * symbol's chips, and shuts out slow drift. */
static size_t run_length(const struct cabc_path_finder *finder)
{
    const size_t symbols = finder->packet->symbols - finder->fit->first;
    return CABC_CLAMP(finder->spreading, 2, symbols / 2 * 2);
}

/* What such sums gain for the tag over noise, when they start anywhere in its symbols. */
static float run_gain(const struct cabc_path_finder *finder)
{
    const float run = (float)run_length(finder);
    return (2 * run * run + 1) / (3 * run);
}

void cabc_path_finder_begin(struct cabc_path_finder *finder)
{
    const struct cabc_wifi_fit *fit = finder->fit;
    float complex common = cabc_complex(0, fit->symbol[fit->first].phase_rad);
    for (size_t symbol = fit->first; symbol < finder->packet->symbols; symbol++) {
        const struct cabc_fitted_symbol *at = &fit->symbol[symbol];
        common += at->trust * (cabc_complex(at->gain - 1, at->phase_rad) - common);
        finder->common[symbol] = common;
    }
}

float cabc_path_dot(const struct cabc_path_finder *finder, const struct cabc_tag_path *a,
                    const struct cabc_tag_path *b)
{
    const float complex shapes =
        cabc_response_dot(cabc_wifi_space(finder->packet), a->shape.at, b->shape.at);
    return crealf(a->common * conjf(b->common) + shapes / finder->fit->energy);
}

/* Leaves each symbol's swing in units of the mean channel. */
static void measure_swings(struct cabc_path_finder *finder, const struct cabc_tag_path *path)
{
    const struct cabc_wifi_fit *fit = finder->fit;
    const struct cabc_space space = cabc_wifi_space(finder->packet);
    const float to_unit = 1 / sqrtf(cabc_path_dot(finder, path, path) + CABC_TINY);
    const float per_energy = 1 / fit->energy;
    const size_t end = finder->packet->symbols;
    float squares = 0;
    for (size_t symbol = fit->first; symbol < end; symbol++) {
        const float shaped = crealf(
            cabc_response_dot(space, fit->residual + symbol * space.antennas, path->shape.at));
        const float common = crealf(finder->common[symbol] * conjf(path->common));
        finder->swing[symbol] = to_unit * (shaped * per_energy + common);
        squares += shaped * shaped;
    }
    finder->shape_energy = squares / (float)(end - fit->first) /
                           (cabc_response_energy(space, path->shape.at) + CABC_TINY);
}

float cabc_path_strength(struct cabc_path_finder *finder, const struct cabc_tag_path *path)
{
    measure_swings(finder, path);
    const size_t count = finder->packet->symbols - finder->fit->first;
    const size_t run = run_length(finder);
    const size_t runs = count - run + 1;
    float *swing = finder->swing + finder->fit->first;
    float *weight = finder->weight + finder->fit->first;

    /* With every other sign changed, the sums are plain moving ones. They replace the swings, and
     * the same sums taken backwards give each symbol's weight. */
    for (size_t i = 1; i < count; i += 2) {
        swing[i] = -swing[i];
    }
    float sum = 0;
    float energy = 0;
    for (size_t i = 0; i + 1 < run; i++) {
        sum += swing[i];
    }
    for (size_t i = 0; i < runs; i++) {
        const float whole = sum + swing[i + run - 1];
        sum = whole - swing[i];
        swing[i] = whole;
        energy += whole * whole;
    }
    sum = 0;
    for (size_t i = 0; i < count; i++) {
        sum += (i < runs ? swing[i] : 0) - (i >= run ? swing[i - run] : 0);
        weight[i] = i % 2 == 0 ? sum : -sum;
    }
    const float noise = finder->fit->noise_power / (2 * finder->fit->energy);
    return energy / ((float)(runs * run) * noise);
}

float cabc_path_chance_strength(const struct cabc_path_finder *finder, size_t dimensions)
{
    /* The largest eigenvalue of a sample covariance, after Marchenko and Pastur; one and a half
     * dimensions more cover its scatter. */
    const float independent =
        (float)(finder->packet->symbols - finder->fit->first) / run_gain(finder);
    const float root = 1 + sqrtf(((float)dimensions + 1.5f) / independent);
    return root * root;
}

void cabc_path_gather(const struct cabc_path_finder *finder, struct cabc_response *shape)
{
    const struct cabc_space space = cabc_wifi_space(finder->packet);
    cabc_response_clear(space, shape->at);
    for (size_t symbol = finder->fit->first; symbol < finder->packet->symbols; symbol++) {
        cabc_response_add(space, finder->fit->residual + symbol * space.antennas,
                          finder->weight[symbol], shape->at);
    }
}

void cabc_path_improve(struct cabc_path_finder *finder, struct cabc_tag_path *path)
{
    const struct cabc_wifi_packet *packet = finder->packet;
    const struct cabc_space space = cabc_wifi_space(packet);
    float complex common = 0;
    float squares = CABC_TINY;
    for (size_t symbol = finder->fit->first; symbol < packet->symbols; symbol++) {
        common += finder->weight[symbol] * finder->common[symbol];
        squares += finder->weight[symbol] * finder->weight[symbol];
    }
    cabc_path_gather(finder, &path->shape);

    /* A short channel is smooth as a whole, though its two parts need not be. */
    cabc_response_add(space, mean_of(finder), common, path->shape.at);
    cabc_response_scale(space, path->shape.at, 1 / sqrtf(squares), path->shape.at);
    cabc_response_smooth(space, &packet->tools.smoother[cabc_wifi_data_part(packet)],
                         finder->fit->noise_power, path->shape.at);
    path->common = cabc_response_split(space, mean_of(finder), path->shape.at);
}

void cabc_path_size(const struct cabc_path_finder *finder, float strength,
                    struct cabc_tag_path *path)
{
    const float noise = finder->fit->noise_power / (2 * finder->fit->energy);
    const float gain = finder->spreading == 1 ? 1 : run_gain(finder);
    const float level = CABC_MAX(strength - 1, 0) * noise / gain;
    const float factor = sqrtf(level / (cabc_path_dot(finder, path, path) + CABC_TINY));
    path->common *= factor;
    cabc_response_scale(cabc_wifi_space(finder->packet), path->shape.at, factor, path->shape.at);
}

void cabc_path_of_response(const struct cabc_path_finder *finder, const struct cabc_response *h_tag,
                           struct cabc_tag_path *path)
{
    const struct cabc_space space = cabc_wifi_space(finder->packet);
    cabc_response_copy(space, h_tag->at, path->shape.at);
    path->common = cabc_response_split(space, mean_of(finder), path->shape.at);
}

void cabc_path_response(const struct cabc_path_finder *finder, const struct cabc_tag_path *path,
                        struct cabc_response *h_tag)
{
    const struct cabc_space space = cabc_wifi_space(finder->packet);
    cabc_response_copy(space, path->shape.at, h_tag->at);
    cabc_response_add(space, mean_of(finder), path->common, h_tag->at);
}
