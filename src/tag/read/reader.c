#include "tag/read/reader.h"

#include "tag/read/preamble.h"

enum {
    CANCELLING_ROUNDS = 2,
};

/* A path that shares this much with a remembered one is first tried with its timing. */
static const float RESEMBLANCE = 0.9f;

/* Values of cabc_chips_doubt: chips above the first are of no use, and noise alone gives the second
 * or more. */
static const float HOPELESS_DOUBT = 0.7f;
static const float NOISE_DOUBT = 0.78f;

/* A path's phase can drift, so one clear header must be able to outweigh its remembered sign. */
static const float MOST_UPRIGHT_LLR = 8;

void cabc_tag_reader_init(struct cabc_tag_reader *reader, unsigned spreading, size_t antennas,
                          double chip_samples, size_t most_samples, struct cabc_arena *arena)
{
    /* A fast tag fits more chips into a packet. */
    const size_t most_chips = (size_t)(1.02 * (double)most_samples / chip_samples) + 32;
    reader->spreading = spreading;
    reader->last_spreading = CABC_MAX(spreading, 1);
    cabc_observation_init(&reader->observation, antennas, chip_samples, most_samples, arena);
    cabc_cells_init(&reader->cells, &reader->observation, arena);
    cabc_path_search_init(&reader->search, &reader->cells, arena);
    cabc_trace_init(&reader->trace, reader->observation.capacity, arena);
    cabc_path_memory_init(&reader->memory);
    for (size_t tag = 0; tag < CABC_MAX_TAGS; tag++) {
        cabc_chips_init(&reader->chips[tag], most_chips, tag > 0 ? reader->chips : NULL, arena);
    }
}

/* The remembered path, if any, that points the same way as a tag's. */
static const struct cabc_remembered_path *resembling(const struct cabc_tag_reader *reader,
                                                     size_t tag)
{
    const struct cabc_path_space *space = &reader->cells.space;
    const struct cabc_path *path = &reader->path[tag];
    const struct cabc_recalled_path *best = reader->reading[tag].recalled;
    float best_share = RESEMBLANCE * cabc_path_dot(space, path, path);
    for (size_t i = 0; i < reader->memory.recalled_count && reader->reading[tag].recalled == NULL;
         i++) {
        const struct cabc_recalled_path *other = &reader->memory.recalled[i];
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

/* Detection with too large a spreading factor takes most of a tag for noise, and then finds nothing
 * that speaks against that factor. */
static bool leaves_too_much(const struct cabc_chips *chips, cabc_axes usual_noise)
{
    const cabc_axes excess = cabc_axes_max(chips->noise - 1.5f * usual_noise, (cabc_axes){0});
    return cabc_axes_sum(excess) > cabc_axes_sum(chips->amplitude * chips->amplitude) / 2;
}

/* Finds a tag's timing, spreading factor and chips in the trace. */
static void read_chips(struct cabc_tag_reader *reader, size_t tag, bool is_alone)
{
    struct cabc_chips *chips = &reader->chips[tag];
    const cabc_axes amplitude =
        cabc_trace_amplitude(&reader->trace, &reader->cells.space, &reader->path[tag]);
    const struct cabc_metric metric = reader->search.finder.metric;
    const cabc_axes noise = reader->trace.noise / (cabc_axes){metric.gain, metric.phase, 1, 1};
    /* A tag alone on a new path is likely the last one that was heard. */
    const struct cabc_remembered_path *known = resembling(reader, tag);
    struct cabc_timing_memory timing =
        is_alone ? reader->last_timing : (struct cabc_timing_memory){0};
    /* The run that showed the path suggests the spreading factor only if it was a long one. */
    unsigned spreading = chips->spreading > 2             ? chips->spreading
                         : reader->last_timing.credit > 0 ? reader->last_spreading
                                                          : 0;
    timing.credit /= 2;
    if (known != NULL && known->timing.credit > 0) {
        timing = known->timing;
        spreading = chips->spreading = known->spreading;
    }
    for (size_t attempt = 0; attempt < 3; attempt++) {
        const unsigned tried = chips->spreading;
        chips->amplitude = amplitude;
        cabc_timing_track(chips, &reader->trace, noise, &timing);
        memset(chips->llr, 0, chips->first * sizeof *chips->llr);
        if (reader->spreading > 0 || attempt == 2) {
            break;
        }
        chips->spreading =
            attempt == 0 && tried > 1 && leaves_too_much(chips, noise)
                ? 1
                : cabc_likeliest_spreading(chips, chips->llr + CABC_TAG_LEAD_CHIPS,
                                           chips->count - CABC_TAG_LEAD_CHIPS, spreading);
        if (chips->spreading == tried) {
            break;
        }
    }
    for (size_t n = 0; n < chips->first; n++) {
        chips->mean[n] = chips->mean[chips->first];
    }
    reader->doubt[tag] = cabc_chips_doubt(chips);
}

/* With the chips known, all paths follow by least squares. */
static void fit_paths(struct cabc_tag_reader *reader)
{
    struct cabc_cells *cells = &reader->cells;
    const double start = reader->trace.start;
    for (size_t tag = 0; tag < reader->tags; tag++) {
        cabc_chips_states(&reader->chips[tag], start, 0.5, cells->count, cells->state[tag]);
        if (reader->observation.edge_leak > 0) {
            cabc_chips_flips(&reader->chips[tag], start, 0.5, cells->count, cells->flips[tag]);
        }
    }
    cabc_cells_fit(cells, reader->tags, reader->doubt, reader->estimate);
}

static void denoise_paths(struct cabc_tag_reader *reader)
{
    const struct cabc_path_space *space = &reader->cells.space;
    for (size_t tag = 0; tag < reader->tags; tag++) {
        struct cabc_path *path = &reader->path[tag];
        cabc_path_copy(space, &reader->estimate[tag].path, path);
        cabc_path_denoise(space, 1 / reader->estimate[tag].precision, path);
        reader->reading[tag].level = cabc_path_dot(space, path, path) + CABC_TINY;
    }
}

static void read_alone(struct cabc_tag_reader *reader)
{
    cabc_trace_along_path(&reader->trace, &reader->cells, reader->path);
    read_chips(reader, 0, true);
    fit_paths(reader);
    /* The detector has told the common part from the wander, which least squares cannot. */
    const cabc_axes amplitude = reader->chips->amplitude;
    reader->estimate->path.at[PATH_COMMON] = cabc_common_of(amplitude);
    denoise_paths(reader);
    reader->reading->level = cabc_axes_sum(amplitude * amplitude) + CABC_TINY;
}

/* Takes the first `count` tags out of the trace, but for one. */
static void cancel_others(struct cabc_tag_reader *reader, size_t count, size_t tag)
{
    struct cabc_trace *trace = &reader->trace;
    for (size_t other = 0; other < count; other++) {
        if (other != tag) {
            cabc_chips_cancel(
                &reader->chips[other],
                cabc_trace_amplitude(trace, &reader->cells.space, &reader->path[other]), trace);
        }
    }
}

/* Whether a tag is only a copy of a stronger one. The oscillator's wander and the source's own
 * pattern leak a tag's chips and edges into other directions. */
static bool is_ghost(const struct cabc_tag_reader *reader, size_t tag)
{
    const struct cabc_chips *own = &reader->chips[tag];
    for (const struct cabc_chips *other = reader->chips; other < own; other++) {
        if (cabc_chips_follow(own, other)) {
            return true;
        }
    }
    return false;
}

/* Reads each tag after the known ones with those cancelled, and through a filter that nulls the
 * other new ones. */
static void read_new_tags(struct cabc_tag_reader *reader, size_t known)
{
    const struct cabc_cells *cells = &reader->cells;
    const size_t count = reader->tags - known;
    reader->tags = known;
    for (size_t i = 0; i < count; i++) {
        const size_t tag = reader->tags;
        cabc_path_copy(&cells->space, &reader->path[known + i], &reader->path[tag]);
        if (count == 1) {
            cabc_trace_along_path(&reader->trace, cells, &reader->path[tag]);
        } else {
            cabc_trace_through_filter(&reader->trace, cells, &reader->search.separator.filter[i]);
        }
        cancel_others(reader, known, tag);
        read_chips(reader, tag, false);
        reader->tags += !is_ghost(reader, tag);
    }
}

#define SWAP(type, array, i, j)                                                                    \
    do {                                                                                           \
        const type kept = (array)[i];                                                              \
        (array)[i] = (array)[j];                                                                   \
        (array)[j] = kept;                                                                         \
    } while (0)

static void swap_tags(struct cabc_tag_reader *reader, size_t i, size_t j)
{
    SWAP(struct cabc_path, reader->path, i, j);
    SWAP(struct cabc_path_estimate, reader->estimate, i, j);
    SWAP(struct cabc_chips, reader->chips, i, j);
    SWAP(float, reader->doubt, i, j);
    SWAP(struct cabc_tag_reading, reader->reading, i, j);
}

/* What the edges of a spread tag leak can have two levels, and yet follow none of its chips. */
static bool is_edge_leak(const struct cabc_tag_reader *reader, size_t tag)
{
    return reader->chips->spreading > 1 &&
           reader->reading[tag].level < reader->observation.edge_leak * reader->reading->level;
}

static void drop_false_tags(struct cabc_tag_reader *reader)
{
    for (size_t tag = reader->tags; tag-- > 0 && reader->tags > 1;) {
        if (reader->doubt[tag] > HOPELESS_DOUBT || is_ghost(reader, tag) ||
            is_edge_leak(reader, tag)) {
            swap_tags(reader, tag, --reader->tags);
        }
    }
}

static void sort_by_level(struct cabc_tag_reader *reader)
{
    for (size_t end = 1; end < reader->tags; end++) {
        for (size_t i = end; i > 0 && reader->reading[i].level > reader->reading[i - 1].level;
             i--) {
            swap_tags(reader, i, i - 1);
        }
    }
}

/* While chips are in doubt, reads them again through their matched filter, with all other tags
 * cancelled. */
static void refine(struct cabc_tag_reader *reader)
{
    for (size_t round = 0;; round++) {
        fit_paths(reader);
        denoise_paths(reader);
        bool changed = is_edge_leak(reader, reader->tags - 1);
        for (size_t tag = 0; tag < reader->tags && round < CANCELLING_ROUNDS; tag++) {
            if (reader->doubt[tag] > CABC_NEGLIGIBLE_DOUBT) {
                cabc_trace_along_path(&reader->trace, &reader->cells, &reader->path[tag]);
                cancel_others(reader, reader->tags, tag);
                read_chips(reader, tag, false);
                changed = true;
            }
        }
        if (!changed) {
            return;
        }
        drop_false_tags(reader);
    }
}

/* Reads along paths that were just found. Returns whether any of them was a tag of its own. */
static bool add_tags(struct cabc_tag_reader *reader, const struct cabc_found_paths *found)
{
    const size_t known = reader->tags;
    reader->tags += found->count;
    for (size_t tag = known; tag < reader->tags; tag++) {
        reader->reading[tag] =
            (struct cabc_tag_reading){.recalled = found->recalled, .is_plain = found->is_crowded};
        reader->chips[tag].spreading = reader->spreading > 0 ? reader->spreading : found->spreading;
    }
    cabc_cells_discount(&reader->cells, reader->path, reader->tags);
    if (reader->tags == 1) {
        read_alone(reader);
        return true;
    }
    read_new_tags(reader, known);
    if (reader->tags > known) {
        reader->reading->recalled = NULL;
        refine(reader);
    }
    return reader->tags > known;
}

/* Whether the reading holds no tag: none that is legible, nor one that was heard before. */
static bool has_nothing(const struct cabc_tag_reader *reader)
{
    const struct cabc_recalled_path *same = reader->reading->recalled;
    return reader->tags == 0 ||
           (reader->tags == 1 && reader->doubt[0] > NOISE_DOUBT &&
            (same == NULL || reader->memory.path[same->index].confirmed_at == 0));
}

static void try_other_spreading(struct cabc_tag_reader *reader, unsigned tried)
{
    reader->cells.known = 0;
    const struct cabc_found_paths found =
        cabc_find_at_other_spreading(&reader->search, tried, reader->path);
    if (found.count > 0) {
        reader->tags = 0;
        add_tags(reader, &found);
    }
}

static void invert_sign(struct cabc_tag_reader *reader, size_t tag)
{
    const struct cabc_path_space *space = &reader->cells.space;
    struct cabc_chips *chips = &reader->chips[tag];
    cabc_path_scale(space, &reader->path[tag], -1, &reader->path[tag]);
    cabc_path_scale(space, &reader->estimate[tag].path, -1, &reader->estimate[tag].path);
    chips->amplitude = -chips->amplitude;
    for (size_t n = 0; n < chips->count; n++) {
        chips->llr[n] = -chips->llr[n];
        chips->mean[n] = -chips->mean[n];
    }
}

/* Matches each tag to a remembered path, if any, and gives the reading that path's sign. */
static void recognise(struct cabc_tag_reader *reader, float phase_weight)
{
    const struct cabc_path_space *space = &reader->cells.space;
    const float noisy_dimensions = 12 * (float)space->links + 4 / phase_weight;
    for (size_t tag = 0; tag < reader->tags && reader->reading[tag].recalled == NULL; tag++) {
        const struct cabc_recalled_path *same =
            cabc_path_memory_recognise(&reader->memory, space, &reader->path[tag],
                                       reader->estimate[tag].precision, noisy_dimensions);
        reader->reading[tag].recalled = same;
        if (same != NULL && cabc_path_dot(space, &reader->path[tag], &same->path) < 0) {
            invert_sign(reader, tag);
        }
    }
}

size_t cabc_read_tags(struct cabc_tag_reader *reader)
{
    struct cabc_observation *observation = &reader->observation;
    const double end = cabc_slice_time(observation, &observation->body, observation->body.slices);
    reader->tags = 0;
    reader->has_more = false;
    if (end <= (double)cabc_header_chips(reader) || end + 2 >= (double)reader->chips->capacity) {
        return 0;
    }
    cabc_observation_finish(observation);
    if (!cabc_cells_fill(&reader->cells)) {
        return 0;
    }
    cabc_path_memory_recall(&reader->memory, &reader->cells.space);
    struct cabc_found_paths found = cabc_find_first_paths(&reader->search, &reader->memory,
                                                          reader->last_spreading, reader->path);
    const unsigned first_spreading = found.spreading;
    const float phase_weight = reader->search.finder.metric.phase;
    while (found.count > 0 && add_tags(reader, &found) && found.is_clear) {
        found = cabc_find_further_paths(&reader->search, reader->chips->spreading, reader->path);
    }
    if (reader->spreading == 0 && has_nothing(reader)) {
        try_other_spreading(reader, first_spreading);
    }
    reader->has_more = found.count == 0 && found.is_crowded;
    if (reader->tags > 0) {
        sort_by_level(reader);
        recognise(reader, phase_weight);
        reader->preamble_is_upright = cabc_read_preamble(&reader->cells, &reader->memory,
                                                         reader->path, reader->chips, reader->tags);
    }
    return reader->tags;
}

size_t cabc_tag_reader_learn(struct cabc_tag_reader *reader, size_t tag, bool confirmed,
                             float upright_llr)
{
    const struct cabc_tag_reading *reading = &reader->reading[tag];
    const struct cabc_chips *chips = &reader->chips[tag];
    struct cabc_path_memory *memory = &reader->memory;
    memory->packets += tag == 0;
    /* A new path must not evict one that a later tag of this packet came over. */
    for (size_t later = tag + 1; later < reader->tags; later++) {
        if (reader->reading[later].recalled != NULL) {
            memory->path[reader->reading[later].recalled->index].seen_at = memory->packets;
        }
    }
    const size_t index = cabc_path_memory_learn(memory, &reader->cells.space, reading->recalled,
                                                &reader->estimate[tag].path,
                                                reader->estimate[tag].precision, reading->level);
    struct cabc_remembered_path *remembered = &memory->path[index];
    remembered->upright_llr = CABC_CLAMP(upright_llr, -MOST_UPRIGHT_LLR, MOST_UPRIGHT_LLR);
    cabc_timing_remember(&remembered->timing, &chips->timing, confirmed);
    cabc_timing_remember(&reader->last_timing, &chips->timing, confirmed);
    if (confirmed || reading->recalled == NULL ||
        (remembered->confirmed_at == 0 && reader->doubt[tag] < HOPELESS_DOUBT)) {
        remembered->spreading = chips->spreading;
    }
    if (confirmed) {
        remembered->confirmed_at = memory->packets;
        reader->last_spreading = chips->spreading;
    }
    if (upright_llr < 0) {
        invert_sign(reader, tag);
    }
    return index;
}
