#include "tag/read/reader.h"

#include "tag/read/preamble.h"

enum {
    MOST_RECALLED = 4, /* paths that are tried on a packet, besides those found in it */
    SPREAD_RUN = 8,    /* finds a tag with a spreading factor from 4 to 16 */
    CANCELLING_ROUNDS = 2,
};

/* Paths are the same if they differ by this share of their energy, besides what noise explains. */
static const float MOST_CHANGE = 0.08f;

/* A path that shares this much with a remembered one is first tried with its timing. */
static const float RESEMBLANCE = 0.9f;

/* Two tags can have the same header and much the same message, but never this much of the chips. */
static const float GHOST_SHARE = 0.85f;

/* With this mean doubt left in the chips, cancelling the other tags has nothing to mend. */
static const float NEGLIGIBLE_DOUBT = 0.004f;

/* What is remembered of a sign may be overturned by one clear header, since a path can turn. */
static const float MOST_UPRIGHT_LLR = 8;

void cabc_tag_reader_init(struct cabc_tag_reader *reader, unsigned spreading, size_t antennas,
                          double chip_samples, size_t most_samples, struct cabc_arena *arena)
{
    /* A fast tag fits more chips into a packet. */
    const size_t most_chips = (size_t)(1.02 * (double)most_samples / chip_samples) + 32;
    reader->spreading = spreading;
    reader->last_spreading = CABC_MAX(spreading, 1);
    cabc_observation_init(&reader->observation, antennas, chip_samples, most_samples, arena);
    cabc_path_finder_init(&reader->finder, &reader->observation, arena);
    cabc_separator_init(&reader->separator, 2 * most_chips, arena);
    cabc_trace_init(&reader->trace, reader->observation.capacity, arena);
    cabc_path_memory_init(&reader->memory);
    for (size_t tag = 0; tag < CABC_MAX_TAGS; tag++) {
        cabc_chips_init(&reader->chips[tag], most_chips, tag > 0 ? reader->chips : NULL, arena);
    }
}

/* A path to read along. Its margin is by how much its strength exceeds chance, as a ratio. */
struct candidate {
    struct cabc_path path;
    unsigned spreading;
    float strength;
    float margin;
    const struct cabc_recollection *recollection;
};

static void recall_best(struct cabc_tag_reader *reader, struct candidate *best)
{
    struct cabc_path_finder *finder = &reader->finder;
    const struct cabc_path_memory *memory = &reader->memory;
    *best = (struct candidate){.spreading = reader->last_spreading};
    for (size_t i = 0; i < CABC_MIN(memory->recalled, MOST_RECALLED); i++) {
        const struct cabc_recollection *recollection = &memory->recollection[i];
        const unsigned spreading = memory->path[recollection->index].spreading;
        struct cabc_path path;
        cabc_path_scale(&finder->space, &recollection->path, 1, &path);
        cabc_path_finder_set_run(finder, spreading);
        const float strength = cabc_path_measure(finder, &path);
        const float margin = strength / cabc_chance_strength(finder, false);
        if (margin > best->margin) {
            *best = (struct candidate){path, spreading, strength, margin, recollection};
        }
    }
}

static void discover(struct cabc_path_finder *finder, unsigned spreading, struct candidate *found)
{
    cabc_path_finder_set_run(finder, spreading);
    cabc_path_guess(finder, &found->path);
    found->spreading = spreading;
    found->strength = cabc_path_improve(finder, &found->path);
    found->margin = found->strength / cabc_chance_strength(finder, true);
    found->recollection = NULL;
}

/* Over one chip, the source's delays are not quite orthogonal, so a strong tag leaks into all
 * directions. */
static float leak_of(const struct cabc_path_finder *finder, const struct cabc_path *path)
{
    const float shape = cabc_metric_dot(&finder->space, (struct cabc_metric){0, 0}, path, path);
    return shape / (float)finder->observation->chip_samples +
           finder->observation->edge_leak * cabc_path_dot(&finder->space, path, path);
}

/* Takes a remembered path unless one that is fitted to this packet, and so to its noise too, is
 * stronger by more than that accounts for. */
static void choose_first_path(struct cabc_tag_reader *reader, struct candidate *best)
{
    struct cabc_path_finder *finder = &reader->finder;
    struct candidate found;
    recall_best(reader, best);
    const unsigned usual = best->spreading;
    discover(finder, usual, &found);
    const float chance = cabc_chance_strength(finder, true);
    const bool is_clear = found.strength > cabc_nuisance_strength(finder, 0);
    if (best->recollection == NULL || found.strength > best->strength + chance - 1) {
        *best = found;
    }
    if (reader->spreading == 0 && !is_clear) {
        discover(finder, usual < SPREAD_RUN / 2 ? SPREAD_RUN : 1, &found);
        const float more_than_usual = 1.15f;
        if (found.margin > more_than_usual * CABC_MAX(best->margin, 1.3f)) {
            *best = found;
        }
    }
}

/* Looks across the first path for others. If there are any, replaces it by the tags' own. */
static size_t find_more_paths(struct cabc_tag_reader *reader)
{
    struct cabc_path_finder *finder = &reader->finder;
    struct candidate found = {.path = reader->path[0]};
    float leak = 0;
    cabc_path_finder_set_run(finder, 1);
    do {
        leak += leak_of(finder, &found.path);
        cabc_path_finder_exclude(finder, &found.path);
        if (finder->excluded < CABC_MAX_TAGS) {
            discover(finder, 1, &found);
        }
    } while (finder->excluded < CABC_MAX_TAGS &&
             found.strength > cabc_nuisance_strength(finder, leak));
    if (finder->excluded == 1) {
        return 1;
    }
    return CABC_MAX(cabc_separate(&reader->separator, finder, reader->path), 1);
}

/* The remembered path, if any, that points the same way as a tag's. */
static const struct cabc_remembered_path *resembling(const struct cabc_tag_reader *reader,
                                                     size_t tag)
{
    const struct cabc_path_space *space = &reader->finder.space;
    const struct cabc_path *path = &reader->path[tag];
    const struct cabc_recollection *best = reader->reading[tag].recollection;
    float best_share = RESEMBLANCE * cabc_path_dot(space, path, path);
    for (size_t i = 0; i < reader->memory.recalled && reader->reading[tag].recollection == NULL;
         i++) {
        const struct cabc_recollection *other = &reader->memory.recollection[i];
        const float overlap = cabc_path_dot(space, path, &other->path);
        const float share =
            overlap * overlap / (cabc_path_dot(space, &other->path, &other->path) + CABC_TINY);
        if (share > best_share && reader->memory.path[other->index].timing.credit > 0) {
            best_share = share;
            best = other;
        }
    }
    return best != NULL ? &reader->memory.path[best->index] : NULL;
}

/* Finds a tag's timing, spreading factor and chips in the trace. */
static void read_chips(struct cabc_tag_reader *reader, size_t tag)
{
    struct cabc_chips *chips = &reader->chips[tag];
    const cabc_axes amplitude =
        cabc_trace_amplitude(&reader->trace, &reader->finder.space, &reader->path[tag]);
    /* A tag alone on a new path is likely the last one that was heard. */
    const struct cabc_remembered_path *known = resembling(reader, tag);
    struct cabc_timing_memory timing =
        reader->tags == 1 ? reader->last_timing : (struct cabc_timing_memory){0};
    unsigned spreading = reader->last_spreading;
    timing.credit /= 2;
    if (known != NULL && known->timing.credit > 0) {
        timing = known->timing;
        spreading = chips->spreading = known->spreading;
    }
    for (size_t attempt = 0; attempt < 2; attempt++) {
        const unsigned tried = chips->spreading;
        chips->amplitude = amplitude;
        cabc_timing_track(chips, &reader->trace, &timing);
        memset(chips->llr, 0, chips->first * sizeof *chips->llr);
        if (reader->spreading == 0) {
            chips->spreading = cabc_likeliest_spreading(chips->llr + CABC_TAG_LEAD_CHIPS,
                                                        chips->count - CABC_TAG_LEAD_CHIPS,
                                                        spreading, (float *)chips->scratch);
        }
        if (chips->spreading == tried) {
            break;
        }
    }
    for (size_t n = 0; n < chips->first; n++) {
        chips->mean[n] = chips->mean[chips->first];
    }
}

/* The mean of 1 - the square of each chip's expected value. */
static float doubt_of(const struct cabc_chips *chips)
{
    float certainty = 0;
    for (size_t n = chips->first; n < chips->count; n++) {
        certainty += chips->mean[n] * chips->mean[n];
    }
    return 1 - certainty / (float)(chips->count - chips->first);
}

/* With the chips known, all paths follow from the cells by least squares. */
static void estimate_paths(struct cabc_tag_reader *reader)
{
    const struct cabc_path_finder *finder = &reader->finder;
    const struct cabc_path_space *space = &finder->space;
    float *const *state = reader->separator.component;
    float gram[CABC_MAX_TAGS][CABC_MAX_TAGS] = {0};
    struct cabc_path sums[CABC_MAX_TAGS];
    for (size_t i = 0; i < reader->tags; i++) {
        cabc_chips_states(&reader->chips[i], reader->trace.start, 0.5, finder->cells, state[i]);
        cabc_cells_high_pass(finder, state[i]);
        cabc_cells_gather(finder, state[i], &sums[i]);
        for (size_t j = 0; j <= i; j++) {
            for (size_t cell = 0; cell < finder->cells; cell++) {
                gram[i][j] += state[i][cell] * state[j][cell];
            }
            gram[j][i] = gram[i][j];
        }
        gram[i][i] += 1 + 0.8f * doubt_of(&reader->chips[i]) * (float)finder->cells;
    }
    cabc_invert(gram, reader->tags);
    for (size_t i = 0; i < reader->tags; i++) {
        struct cabc_tag_reading *reading = &reader->reading[i];
        cabc_path_clear(space, &reading->estimate);
        for (size_t j = 0; j < reader->tags; j++) {
            cabc_path_add(space, &sums[j], gram[i][j], &reading->estimate);
        }
        reading->precision = 1 / (2 * finder->noise * gram[i][i] + CABC_TINY);
    }
}

static void denoise_paths(struct cabc_tag_reader *reader)
{
    const struct cabc_path_space *space = &reader->finder.space;
    for (size_t tag = 0; tag < reader->tags; tag++) {
        struct cabc_tag_reading *reading = &reader->reading[tag];
        cabc_path_scale(space, &reading->estimate, 1, &reader->path[tag]);
        cabc_path_denoise(space, 1 / reading->precision, &reader->path[tag]);
        reading->level = cabc_path_dot(space, &reader->path[tag], &reader->path[tag]) + CABC_TINY;
    }
}

static void read_alone(struct cabc_tag_reader *reader)
{
    cabc_trace_along_path(&reader->trace, &reader->finder, reader->path);
    read_chips(reader, 0);
    estimate_paths(reader);
    /* The detector has told the common part from the wander, which least squares cannot. */
    const cabc_axes amplitude = reader->chips->amplitude;
    reader->reading->estimate.at[PATH_COMMON] =
        cabc_complex(amplitude[CABC_AXIS_GAIN], amplitude[CABC_AXIS_PHASE]);
    denoise_paths(reader);
    reader->reading->level = cabc_axes_sum(amplitude * amplitude) + CABC_TINY;
}

static void cancel_others(struct cabc_tag_reader *reader, size_t tag)
{
    struct cabc_trace *trace = &reader->trace;
    float *state = reader->finder.series;
    for (size_t other = 0; other < reader->tags; other++) {
        if (other != tag) {
            cabc_chips_states(&reader->chips[other], trace->start, 1 / trace->slices_per_chip,
                              trace->slices, state);
            cabc_trace_cancel(
                trace, cabc_trace_amplitude(trace, &reader->finder.space, &reader->path[other]),
                state);
        }
    }
}

/* Whether a tag's chips are only a stronger one's again: what the oscillator's wander and the
 * source's own pattern make of that tag can pass for another direction. */
static bool is_ghost(const struct cabc_tag_reader *reader, size_t tag)
{
    const struct cabc_chips *own = &reader->chips[tag];
    for (const struct cabc_chips *other = reader->chips; other < own; other++) {
        float alike = 0;
        float most = 0;
        for (size_t n = own->first; n < CABC_MIN(own->count, other->count); n++) {
            alike += own->mean[n] * other->mean[n];
            most += fabsf(own->mean[n] * other->mean[n]);
        }
        if (fabsf(alike) > GHOST_SHARE * most) {
            return true;
        }
    }
    return false;
}

/* Each tag through a filter that nulls the others, and then, while chips are in doubt, through its
 * matched filter with the others cancelled. */
static void read_together(struct cabc_tag_reader *reader)
{
    const struct cabc_path_finder *finder = &reader->finder;
    float doubt[CABC_MAX_TAGS] = {0};
    for (size_t tag = 0; tag < reader->tags;) {
        struct cabc_path filter;
        cabc_separating_filter(&finder->space, finder->metric, finder->noise, reader->path,
                               reader->tags, tag, &filter);
        cabc_trace_through_filter(&reader->trace, finder, &filter);
        read_chips(reader, tag);
        doubt[tag] = doubt_of(&reader->chips[tag]);
        if (is_ghost(reader, tag)) {
            reader->path[tag] = reader->path[--reader->tags];
        } else {
            tag++;
        }
    }
    for (size_t round = 0;; round++) {
        estimate_paths(reader);
        denoise_paths(reader);
        bool changed = false;
        for (size_t tag = 0; tag < reader->tags && round < CANCELLING_ROUNDS; tag++) {
            if (doubt[tag] > NEGLIGIBLE_DOUBT) {
                cabc_trace_along_path(&reader->trace, finder, &reader->path[tag]);
                cancel_others(reader, tag);
                read_chips(reader, tag);
                doubt[tag] = doubt_of(&reader->chips[tag]);
                changed = true;
            }
        }
        if (!changed) {
            return;
        }
    }
}

static bool is_taken(const struct cabc_tag_reader *reader,
                     const struct cabc_recollection *recollection)
{
    for (size_t tag = 0; tag < reader->tags; tag++) {
        if (reader->reading[tag].recollection == recollection) {
            return true;
        }
    }
    return false;
}

static void turn_over(struct cabc_tag_reader *reader, size_t tag)
{
    const struct cabc_path_space *space = &reader->finder.space;
    struct cabc_chips *chips = &reader->chips[tag];
    cabc_path_scale(space, &reader->path[tag], -1, &reader->path[tag]);
    cabc_path_scale(space, &reader->reading[tag].estimate, -1, &reader->reading[tag].estimate);
    chips->amplitude = -chips->amplitude;
    for (size_t n = 0; n < chips->count; n++) {
        chips->llr[n] = -chips->llr[n];
        chips->mean[n] = -chips->mean[n];
    }
}

/* Finds the remembered path that a tag's own is, if any, and gives the reading its sign. */
static void recognise(struct cabc_tag_reader *reader, size_t tag)
{
    const struct cabc_path_finder *finder = &reader->finder;
    const struct cabc_path_space *space = &finder->space;
    const struct cabc_path *path = &reader->path[tag];
    struct cabc_tag_reading *reading = &reader->reading[tag];
    const float energy = cabc_path_dot(space, path, path);
    const float dimensions = 12 * (float)space->links + 4 / finder->metric.phase;
    float nearest = INFINITY;
    float sign = 1;
    for (size_t i = 0; i < reader->memory.recalled; i++) {
        const struct cabc_recollection *other = &reader->memory.recollection[i];
        const float overlap = cabc_path_dot(space, path, &other->path);
        const float distance =
            energy - 2 * fabsf(overlap) + cabc_path_dot(space, &other->path, &other->path);
        const float variance =
            1 / reading->precision + 1 / reader->memory.path[other->index].precision;
        if (distance < CABC_MIN(nearest, MOST_CHANGE * energy + dimensions * variance) &&
            !is_taken(reader, other)) {
            nearest = distance;
            sign = overlap;
            reading->recollection = other;
        }
    }
    if (sign < 0) {
        turn_over(reader, tag);
    }
}

size_t cabc_read_tags(struct cabc_tag_reader *reader)
{
    struct cabc_observation *observation = &reader->observation;
    struct cabc_path_finder *finder = &reader->finder;
    const double end = cabc_slice_time(observation, &observation->body, observation->body.slices);
    reader->tags = 0;
    if (end <= (double)cabc_header_chips(reader) || end + 2 >= (double)reader->chips->capacity) {
        return 0;
    }
    cabc_observation_finish(observation);
    if (!cabc_path_finder_begin(finder)) {
        return 0;
    }
    cabc_path_memory_recall(&reader->memory, &finder->space);
    struct candidate first;
    choose_first_path(reader, &first);
    if (!(first.margin > 1)) {
        return 0;
    }
    reader->path[0] = first.path;
    cabc_path_finder_set_run(finder, first.spreading);
    reader->tags = first.strength > cabc_nuisance_strength(finder, 0) ? find_more_paths(reader) : 1;
    cabc_path_finder_discount(finder, reader->path, reader->tags);
    for (size_t tag = 0; tag < reader->tags; tag++) {
        reader->reading[tag].recollection = reader->tags == 1 ? first.recollection : NULL;
        reader->chips[tag].spreading =
            reader->tags == 1 ? first.spreading : CABC_MAX(reader->spreading, 1);
    }
    (reader->tags == 1 ? read_alone : read_together)(reader);
    for (size_t tag = 0; tag < reader->tags; tag++) {
        if (reader->reading[tag].recollection == NULL) {
            recognise(reader, tag);
        }
    }
    reader->preamble_is_upright =
        cabc_read_preamble(finder, &reader->memory, reader->path, reader->chips, reader->tags);
    return reader->tags;
}

size_t cabc_tag_reader_learn(struct cabc_tag_reader *reader, size_t tag, bool confirmed,
                             float upright_llr)
{
    const struct cabc_tag_reading *reading = &reader->reading[tag];
    const struct cabc_chips *chips = &reader->chips[tag];
    struct cabc_path_memory *memory = &reader->memory;
    memory->packets += tag == 0;
    const size_t index =
        cabc_path_memory_learn(memory, &reader->finder.space, reading->recollection,
                               &reading->estimate, reading->precision, reading->level);
    struct cabc_remembered_path *remembered = &memory->path[index];
    remembered->upright_llr = CABC_CLAMP(upright_llr, -MOST_UPRIGHT_LLR, MOST_UPRIGHT_LLR);
    cabc_timing_remember(&remembered->timing, &chips->timing, confirmed);
    cabc_timing_remember(&reader->last_timing, &chips->timing, confirmed);
    if (confirmed || remembered->confirmed_at == 0) {
        remembered->spreading = chips->spreading;
    }
    if (confirmed) {
        remembered->confirmed_at = memory->packets;
        reader->last_spreading = chips->spreading;
    }
    if (upright_llr < 0) {
        turn_over(reader, tag);
    }
    return index;
}
