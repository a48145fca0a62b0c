#include "wifi/ofdm/tag_reader.h"

#include "base/numeric.h"
#include "core/format.h"
#include "wifi/ofdm/tag_trace.h"

enum {
    MOST_CHIPS = WIFI_MAX_SAMPLES / WIFI_SYMBOL * 102 / 100,
    MOST_ITERATIONS = 4,
};

/* Power iteration has settled when the strength grows by less than this. */
static const float SETTLED_GROWTH = 1.05f;

/* A path is a remembered one if they share this much of their energy. */
static const float SAME_PATH = 0.5f;

/* A shape with less of the path's energy than this is not worth a transform per symbol. */
static const float NEGLIGIBLE_SHAPE = 0.02f;

/* What is remembered of a sign may be overturned by one clear header, for paths do turn. */
static const float MOST_UPRIGHT_LLR = 8;

void cabc_wifi_tag_reader_init(struct cabc_wifi_tag_reader *reader,
                               const struct cabc_wifi_packet *packet,
                               const struct cabc_wifi_fit *fit, unsigned spreading,
                               struct cabc_arena *arena)
{
    cabc_path_finder_init(&reader->finder, packet, fit, spreading, arena);
    cabc_chips_init(&reader->chips, spreading, MOST_CHIPS, arena);
    reader->totals = cabc_arena_alloc(arena, WIFI_MAX_SLICES + 1, sizeof *reader->totals);
}

/* Picks the remembered path that is strongest in this packet, and returns its strength. */
static float recall(struct cabc_wifi_tag_reader *reader, struct cabc_tag_path *best)
{
    float best_strength = 0;
    reader->ratio = NULL;
    for (size_t i = 0; i < TAG_MEMORY_RATIOS; i++) {
        struct cabc_tag_path path;
        if (reader->paths.ratio[i].precision > 0) {
            cabc_tag_ratio_predict(&reader->paths.ratio[i], &reader->finder, &path);
            const float strength = cabc_path_strength(&reader->finder, &path);
            if (strength > best_strength) {
                best_strength = strength;
                reader->ratio = &reader->paths.ratio[i];
                *best = path;
            }
        }
    }
    return best_strength;
}

/* Searches from what the LTF showed, with a little of every gain and phase in case that is nothing.
 * Returns the strength. */
static float discover(struct cabc_path_finder *finder, struct cabc_tag_path *path)
{
    const struct cabc_wifi_packet *packet = finder->packet;
    struct cabc_response trained;
    cabc_response_transfer(cabc_wifi_space(packet), packet->channel[WIFI_LEGACY_PART].tag.at,
                           finder->fit->mean[WIFI_LEGACY_PART].at,
                           finder->fit->mean[cabc_wifi_data_part(packet)].at, trained.at);
    cabc_path_of_response(finder, &trained, path);
    path->common += cabc_complex(1, 1) * sqrtf(packet->noise_power / finder->fit->energy) / 2;

    float strength = cabc_path_strength(finder, path);
    for (size_t iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        const float earlier = strength;
        cabc_path_improve(finder, path);
        strength = cabc_path_strength(finder, path);
        if (strength < SETTLED_GROWTH * earlier) {
            break;
        }
    }
    return strength;
}

/* Returns whether there is a path to read along. A path fitted to this packet also fits its noise,
 * so it must beat a remembered one by more than that accounts for. */
static bool choose_path(struct cabc_wifi_tag_reader *reader, struct cabc_tag_path *path)
{
    struct cabc_path_finder *finder = &reader->finder;
    struct cabc_tag_path found;
    const float recalled = recall(reader, path);
    const float discovered = discover(finder, &found);
    const float chance = cabc_path_chance_strength(finder, 6 * finder->packet->antennas);
    if (reader->ratio != NULL && discovered < recalled + chance - 1) {
        cabc_path_size(finder, recalled, path);
        return recalled > cabc_path_chance_strength(finder, 0);
    }

    if (reader->ratio != NULL) {
        const float overlap = cabc_path_dot(finder, &found, path);
        const float sizes =
            cabc_path_dot(finder, &found, &found) * cabc_path_dot(finder, path, path);
        reader->ratio = overlap * overlap > SAME_PATH * sizes ? reader->ratio : NULL;
        found.common *= copysignf(1, overlap);
        cabc_response_scale(cabc_wifi_space(finder->packet), found.shape.at, copysignf(1, overlap),
                            found.shape.at);
    }
    *path = found;
    cabc_path_size(finder, discovered, path);
    return discovered > chance;
}

struct cabc_window_chips cabc_wifi_window_chips(const struct cabc_wifi_tag_reader *reader,
                                                size_t symbol)
{
    const struct cabc_wifi_packet *packet = reader->finder.packet;
    const struct cabc_wifi_mode *mode = &packet->contents.mode;
    const float start =
        (float)(cabc_wifi_symbol_start(mode, symbol) + cabc_wifi_prefix(mode, symbol)) -
        (float)packet->sync.backoff;
    const float period = WIFI_SYMBOL * (1 + (float)reader->timing.slope);
    const float place = CABC_CLAMP((start - (float)reader->timing.offset) / period,
                                   TRACE_FIRST_CHIP, (float)(reader->chips.count - 1));
    const size_t chip = (size_t)place;
    struct cabc_window_chips chips = {
        .before = reader->chips.mean[chip],
        .after = reader->chips.mean[CABC_MIN(chip + 1, reader->chips.count - 1)],
        .samples_before = CABC_MIN(((float)chip + 1 - place) * period, WIFI_BINS),
    };
    chips.mean = chips.after + (chips.before - chips.after) * chips.samples_before / WIFI_BINS;
    return chips;
}

/* With the chips known, each symbol measures the tag's path. */
static void estimate_path(struct cabc_wifi_tag_reader *reader)
{
    struct cabc_path_finder *finder = &reader->finder;
    const size_t first = finder->fit->first;
    const size_t end = finder->packet->symbols;
    float sum = 0;
    float squares = 0;
    for (size_t symbol = first; symbol < end; symbol++) {
        const struct cabc_window_chips chips = cabc_wifi_window_chips(reader, symbol);
        const float trust = finder->fit->symbol[symbol].trust;
        const float doubt = 1 - (chips.before * chips.before + chips.after * chips.after) / 2;
        finder->weight[symbol] = chips.mean;
        sum += chips.mean * trust;
        squares += (chips.mean * chips.mean + doubt) * trust;
    }
    /* The mean channel holds the chips' own mean, so the residuals lack it. */
    const float variation = CABC_MAX(squares - sum * sum / (float)(end - first), 1);
    struct cabc_tag_path path;
    const cabc_axes amplitude = reader->chips.amplitude;
    path.common = cabc_complex(amplitude[CABC_AXIS_GAIN], amplitude[CABC_AXIS_PHASE]);
    cabc_path_gather(finder, &path.shape);
    cabc_response_scale(cabc_wifi_space(finder->packet), path.shape.at, 1 / variation,
                        path.shape.at);
    cabc_path_response(finder, &path, &reader->h_tag);
    reader->precision = variation / reader->noise_power;
    reader->mean_chip = sum / (float)(end - first);
    reader->level = cabc_axes_sum(amplitude * amplitude) + CABC_TINY;
}

/* The fit counted the tag's shape as noise. Edges inside the window can leave as much again as the
 * tag's whole power behind, so within that range the training's figure is the better one. */
static float noise_without(const struct cabc_path_finder *finder, float level)
{
    const struct cabc_wifi_packet *packet = finder->packet;
    const float values =
        (float)(packet->antennas * cabc_wifi_subcarriers(cabc_wifi_data_part(packet)));
    const float most =
        CABC_MAX(finder->fit->noise_power - finder->shape_energy / values, WIFI_LEAST_NOISE);
    return CABC_CLAMP(packet->noise_power, most - level * finder->fit->energy / values, most);
}

void cabc_wifi_read_tag(struct cabc_wifi_tag_reader *reader)
{
    struct cabc_path_finder *finder = &reader->finder;
    const struct cabc_wifi_packet *packet = finder->packet;
    const struct cabc_space space = cabc_wifi_space(packet);
    reader->seen = false;
    reader->noise_power = finder->fit->noise_power;
    const size_t header_end = CABC_TAG_LEAD_CHIPS + CABC_TAG_HEADER_SYMBOLS * finder->spreading;
    if (cabc_wifi_samples(&packet->contents.mode) <= header_end * WIFI_SYMBOL) {
        return;
    }
    struct cabc_tag_path path;
    cabc_path_finder_begin(finder);
    if (!choose_path(reader, &path)) {
        return;
    }
    reader->seen = true;
    const float level = cabc_path_dot(finder, &path, &path);
    reader->noise_power = noise_without(finder, level);

    const float shape_level = cabc_response_energy(space, path.shape.at) / finder->fit->energy;
    const bool has_shape = shape_level > NEGLIGIBLE_SHAPE * cabc_power(path.common);
    const float shape_amplitude = has_shape ? sqrtf(shape_level) : 0;
    cabc_response_scale(space, path.shape.at, 1 / (shape_amplitude + CABC_TINY), path.shape.at);
    reader->trace =
        cabc_wifi_trace(packet, finder->fit, has_shape ? &path.shape : NULL, level, reader->totals);
    reader->trace.noise = reader->noise_power * WIFI_BINS / 2;
    reader->chips.amplitude =
        (cabc_axes){crealf(path.common), cimagf(path.common), shape_amplitude};
    reader->timing = cabc_timing_track(&reader->chips, &reader->trace, &reader->timings);
    estimate_path(reader);
}

void cabc_wifi_put_tag_timing(const struct cabc_timing_memory *timings, double rate_hz,
                              struct cabc_tag_burst *burst)
{
    burst->has_timing = timings->stretch.precision > 0;
    burst->delay_us = 1e6 * timings->delay_samples.mean / rate_hz;
    burst->clock_ppm = 1e6 * (1 / (1 + timings->stretch.mean) - 1);
}

float cabc_wifi_commit_tag(struct cabc_wifi_tag_reader *reader, struct cabc_tag_decoder *decoder,
                           uint64_t sample, double rate_hz)
{
    if (!reader->seen) {
        return 0;
    }
    struct cabc_timing_memory with_this = reader->timings;
    cabc_timing_average(&with_this, &reader->timing);
    const float remembered = reader->ratio != NULL ? reader->ratio->upright_llr : 0;
    const float at_rest = reader->chips.llr[TRACE_FIRST_CHIP];
    struct cabc_tag_burst burst = {
        .sample = sample,
        .llr = reader->chips.llr + CABC_TAG_LEAD_CHIPS,
        .chips = reader->chips.count - CABC_TAG_LEAD_CHIPS,
        .upright_llr = remembered + CABC_CLAMP(at_rest, -MOST_UPRIGHT_LLR, MOST_UPRIGHT_LLR),
        .level_db = cabc_to_db(reader->level),
    };
    cabc_wifi_put_tag_timing(&with_this, rate_hz, &burst);
    const struct cabc_tag_verdict verdict = cabc_tag_decoder_push(decoder, &burst);
    cabc_timing_remember(&reader->timings, &reader->timing, verdict.confirmed);

    struct cabc_tag_ratio *ratio =
        reader->ratio != NULL ? reader->ratio : cabc_tag_memory_vacate(&reader->paths);
    cabc_tag_ratio_learn(ratio, &reader->finder, &reader->h_tag, reader->precision, reader->level);
    ratio->upright_llr = CABC_CLAMP(verdict.upright_llr, -MOST_UPRIGHT_LLR, MOST_UPRIGHT_LLR);
    ratio->sample = verdict.confirmed ? sample + 1 : ratio->sample;
    return verdict.confirmed ? copysignf(1, verdict.upright_llr) : 0;
}
