#include "tag/read/path_search.h"

enum {
    MOST_RECALLED = 4, /* paths that are tried on a packet, besides those found in it */
    /* Over fewer chips, one glitch of a transmitter can pass for tags. */
    LEAST_CROWDED_CHIPS = 64,
};

/* A direction's purity is its kurtosis over that of a single tag of the same strength. These are
 * the purities of one that can be read as it is, and of one that holds some tag at least. */
static const float PURE = 0.88f;
static const float LEAST_PURITY = 0.4f;

/* A single tag's purity falls short by up to this, over the root of the number of chips. */
static const float PURITY_SCATTER = 2;

/* Nuisance, the jitter of oscillators and amplifiers, is Gaussian or spikier. A kurtosis so many
 * standard errors below that is a tag's, however much nuisance there might be. */
static const float SURE_KURTOSIS_SIGMAS = 2.3f;

/* A mixture surely has further directions, so these need to clear only this share of the leaks. */
static const float MIXTURE_LEAK_SHARE = 0.4f;

/* A remembered path with this margin is surely in the packet, and the best place to start. */
static const float PLAIN_MARGIN = 5;

/* Noise seldom gives another run this margin. */
static const float OTHER_RUN_MARGIN = 1.15f;

/* Values of clearance(). Under the first, even a single tag looks impure; no nuisance reaches the
 * second. */
static const float MIXTURE_MARGIN = 1.8f;
static const float CROWDED_MARGIN = 3;

/* Along its own path, a cancelled tag leaves this many times its leak into the other directions.
 * Of its edge leak, drifting edges or cancelled flips leave this share. */
static const float OWN_LEAK = 2;
static const float EDGE_LEAK_LEFT = 0.25f;

void cabc_path_search_init(struct cabc_path_search *search, const struct cabc_cells *cells,
                           struct cabc_arena *arena)
{
    cabc_path_finder_init(&search->finder, cells, arena);
    cabc_separator_init(&search->separator, cells->capacity, arena);
}

/* A path to read along. Its margin is by how much its strength exceeds chance, as a ratio. */
struct candidate {
    struct cabc_path path;
    unsigned spreading;
    float strength;
    float margin;
    const struct cabc_recalled_path *recalled;
};

static void recall_best(struct cabc_path_finder *finder, const struct cabc_path_memory *memory,
                        unsigned usual, struct candidate *best)
{
    best->spreading = usual;
    best->margin = 0;
    best->recalled = NULL;
    for (size_t i = 0; i < CABC_MIN(memory->recalled_count, MOST_RECALLED); i++) {
        const struct cabc_recalled_path *recalled = &memory->recalled[i];
        const unsigned spreading = memory->path[recalled->index].spreading;
        struct cabc_path path;
        cabc_path_copy(&finder->cells->space, &recalled->path, &path);
        cabc_path_finder_set_run(finder, spreading);
        const float strength = cabc_path_measure(finder, &path);
        const float margin = strength / cabc_chance_strength(finder, false);
        if (margin > best->margin) {
            cabc_path_copy(&finder->cells->space, &path, &best->path);
            best->spreading = spreading;
            best->strength = strength;
            best->margin = margin;
            best->recalled = recalled;
        }
    }
}

/* Starts from a path, or with NULL from nothing. */
static void discover(struct cabc_path_finder *finder, unsigned spreading,
                     const struct cabc_path *start, struct candidate *found)
{
    cabc_path_finder_set_run(finder, spreading);
    found->spreading = spreading;
    if (start != NULL) {
        cabc_path_copy(&finder->cells->space, start, &found->path);
        found->strength = cabc_path_improve(finder, &found->path);
    } else {
        found->strength = cabc_path_discover(finder, &found->path);
    }
    found->margin = found->strength / cabc_chance_strength(finder, true);
    found->recalled = NULL;
}

/* A candidate's strength over the most that nuisance and so many stronger paths could give it. Over
 * one chip the source's delays are not quite orthogonal, so a tag leaks into all directions. */
static float clearance(const struct cabc_path_finder *finder, const struct candidate *found,
                       const struct cabc_path *stronger, size_t count, float leak_share)
{
    const struct cabc_cells *cells = finder->cells;
    const struct cabc_path_space *space = &cells->space;
    const float own = cabc_metric_dot(space, finder->metric, &found->path, &found->path);
    float leak = 0;
    for (size_t i = 0; i < count; i++) {
        const struct cabc_path *path = &stronger[i];
        const float level = cabc_path_dot(space, path, path);
        const float shape = level - cabc_power(path->at[PATH_COMMON]);
        const float overlap = cabc_metric_dot(space, finder->metric, path, &found->path);
        leak += (shape + OWN_LEAK * overlap * overlap / (own + CABC_TINY * CABC_TINY)) /
                (float)cells->observation->chip_samples;
        /* A spread tag flips at every chip, so its edges add up over a run. */
        leak += cells->observation->edge_leak * level * EDGE_LEAK_LEFT * (float)finder->run;
    }
    return found->strength / (cabc_nuisance_strength(finder) + leak_share * leak / cells->noise);
}

/* Given a path that is a mixture, finds the further directions that its tags span, and writes their
 * own paths after the known ones. Returns how many it can tell apart. */
static size_t separate_mixture(struct cabc_path_search *search, const struct candidate *first,
                               struct cabc_path *paths)
{
    struct cabc_path_finder *finder = &search->finder;
    const size_t known = finder->cells->known;
    struct candidate found = *first;
    do {
        paths[known + finder->excluded] = found.path;
        cabc_path_finder_exclude(finder, &found.path);
        if (known + finder->excluded == CABC_MAX_TAGS) {
            break;
        }
        discover(finder, first->spreading, NULL, &found);
    } while (clearance(finder, &found, paths, known + finder->excluded, MIXTURE_LEAK_SHARE) > 1);

    /* The finder may have taken tags on the phase axis for the oscillator; the kurtosis will tell.
     */
    if (known + finder->excluded < CABC_MAX_TAGS) {
        cabc_path_clear(&finder->cells->space, &found.path);
        found.path.at[PATH_COMMON] = I;
        cabc_path_finder_exclude(finder, &found.path);
    }
    return cabc_separate(&search->separator, finder, paths + known);
}

/* Takes a clear candidate that the finder has just measured. */
static struct cabc_found_paths resolve(struct cabc_path_search *search,
                                       const struct candidate *candidate, float margin,
                                       struct cabc_path *paths)
{
    const size_t known = search->finder.cells->known;
    const float signal_share = 1 - 1 / candidate->strength;
    const float purity =
        cabc_swing_kurtosis(&search->finder) / (CABC_TAG_KURTOSIS * signal_share * signal_share);
    struct cabc_found_paths found = {
        .spreading = candidate->spreading,
        .is_clear = true,
        .is_crowded = margin > CROWDED_MARGIN && purity > 0 &&
                      search->finder.swings / 2 >= LEAST_CROWDED_CHIPS,
    };
    const float scatter = PURITY_SCATTER / sqrtf((float)search->finder.swings / 2);
    if (purity < PURE - scatter && margin > MIXTURE_MARGIN && known < CABC_MAX_TAGS) {
        const size_t count = separate_mixture(search, candidate, paths);
        found.count = count > 1 ? count : 0;
    }
    if (found.count == 0 && known < CABC_MAX_TAGS && (known == 0 || purity > LEAST_PURITY)) {
        cabc_path_copy(&search->finder.cells->space, &candidate->path, &paths[known]);
        found.count = 1;
    }
    return found;
}

struct cabc_found_paths cabc_find_first_paths(struct cabc_path_search *search,
                                              const struct cabc_path_memory *memory, unsigned usual,
                                              struct cabc_path *paths)
{
    struct cabc_path_finder *finder = &search->finder;
    struct candidate remembered;
    struct candidate found;
    cabc_path_finder_begin(finder);
    recall_best(finder, memory, usual, &remembered);
    discover(finder, remembered.spreading,
             remembered.margin > PLAIN_MARGIN ? &remembered.path : NULL, &found);

    /* A path that is fitted to this packet is fitted to its noise too, so it must be stronger than
     * the remembered one by more than that accounts for. */
    const bool is_new =
        remembered.recalled == NULL ||
        found.strength > remembered.strength + cabc_chance_strength(finder, true) - 1;
    const struct candidate *best = is_new ? &found : &remembered;
    const float margin = clearance(finder, &found, NULL, 0, 0);
    struct cabc_found_paths result = {.count = best->margin > 1, .spreading = best->spreading};
    if (margin > 1) {
        result = resolve(search, &found, margin, paths);
    }
    if (result.count == 1) {
        cabc_path_copy(&finder->cells->space, &best->path, paths);
        result.recalled = best->recalled;
    }
    return result;
}

struct cabc_found_paths cabc_find_at_other_spreading(struct cabc_path_search *search,
                                                     unsigned tried, struct cabc_path *path)
{
    /* Each run finds a tag whose factor is near it. A short one gets some margin from the
     * oscillator's wander alone. */
    static const struct {
        unsigned run;
        float handicap;
    } runs[] = {{1, 1.15f}, {2, 1.05f}, {8, 1}};
    struct cabc_found_paths result = {0};
    float best = OTHER_RUN_MARGIN;
    cabc_path_finder_begin(&search->finder);
    for (size_t i = 0; i < CABC_COUNT_OF(runs); i++) {
        struct candidate found = {.margin = 0};
        const size_t header_cells =
            (size_t)2 * runs[i].run * (CABC_TAG_HEADER_SYMBOLS + CABC_TAG_BLOCK_SYMBOLS);
        if (runs[i].run != tried && search->finder.cells->count > header_cells) {
            discover(&search->finder, runs[i].run, NULL, &found);
        }
        if (found.margin > best * runs[i].handicap) {
            best = found.margin / runs[i].handicap;
            result = (struct cabc_found_paths){.count = 1, .spreading = found.spreading};
            *path = found.path;
        }
    }
    if (result.count > 0) {
        cabc_path_finder_set_run(&search->finder, result.spreading);
    }
    return result;
}

struct cabc_found_paths cabc_find_further_paths(struct cabc_path_search *search, unsigned spreading,
                                                struct cabc_path paths[CABC_MAX_TAGS])
{
    struct cabc_path_finder *finder = &search->finder;
    struct candidate found;
    cabc_path_finder_begin(finder);
    discover(finder, spreading, NULL, &found);
    const float margin = clearance(finder, &found, paths, finder->cells->known, 1);
    const float standard_error = sqrtf(24 / ((float)finder->swings / (2 * (float)finder->run)));
    const bool is_clear =
        margin > 1 ||
        (found.margin > 1 && cabc_swing_kurtosis(finder) < -SURE_KURTOSIS_SIGMAS * standard_error);
    return is_clear ? resolve(search, &found, margin, paths) : (struct cabc_found_paths){0};
}
