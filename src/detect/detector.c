#include "detect/detector.h"

#include "base/arena.h"
#include "detect/combiner.h"
#include "detect/kinds.h"

#include <string.h>

/* Keeps a log-likelihood ratio, and sums of them, finite when there is no noise at all. */
#define LARGEST_LLR 1e20

/* What the source sent, if the tag sent one particular symbol. */
struct hypothesis {
    struct cabc_combiner combiner;
    struct cabc_sliced sliced;
    float *run_cost; /* [length / K] the least of these wins */
};

/* The first step of the linear and SIC detectors, and their estimates of the tag. */
struct linear_stage {
    enum cabc_detector_kind ready_for; /* AUTO after a new link */
    struct cabc_combiner source;
    struct cabc_combiner tag;
    struct cabc_sliced sliced;
    float complex *leak; /* how much of the direct path passes the tag's combiner */
    float complex *tag_estimate;
    float *run_gain;
};

struct cabc_detector {
    struct cabc_arena arena;
    const struct cabc_combiner_kernels *kernels;
    size_t antennas;
    struct cabc_link link; /* its channels are the copies below */
    size_t padded_length;
    size_t runs;
    float complex *h_direct[CABC_MAX_ANTENNAS];
    float complex *h_tag[CABC_MAX_ANTENNAS];
    float complex *padded_y[CABC_MAX_ANTENNAS];
    struct hypothesis hypotheses[CABC_MAX_TAG_STATES];
    struct linear_stage linear;
    float *cost;
    struct cabc_sliced chosen;
    float *chosen_gain;
    uint8_t *tag;
    float *tag_llr;
};

static size_t padded(size_t length)
{
    return (length + CABC_COMBINER_STEP - 1) / CABC_COMBINER_STEP * CABC_COMBINER_STEP;
}

static void alloc_antennas(struct cabc_detector *detector, size_t room, float complex **arrays)
{
    for (size_t m = 0; m < detector->antennas; m++) {
        arrays[m] = cabc_arena_alloc(&detector->arena, room, sizeof(float complex));
    }
}

static void alloc_combiner(struct cabc_detector *detector, size_t room,
                           struct cabc_combiner *combiner)
{
    combiner->antennas = detector->antennas;
    alloc_antennas(detector, room, combiner->weight);
    combiner->gain = cabc_arena_alloc(&detector->arena, room, sizeof(float));
    combiner->gain_pairs = cabc_arena_alloc(&detector->arena, 2 * room, sizeof(float));
}

static void alloc_sliced(struct cabc_arena *arena, size_t room, struct cabc_sliced *sliced)
{
    sliced->equalised = cabc_arena_alloc(arena, room, sizeof(float complex));
    sliced->source = cabc_arena_alloc(arena, room, sizeof(float complex));
}

static void alloc_buffers(struct cabc_detector *detector, size_t room)
{
    struct cabc_arena *arena = &detector->arena;
    alloc_antennas(detector, room, detector->h_direct);
    alloc_antennas(detector, room, detector->h_tag);
    alloc_antennas(detector, room, detector->padded_y);
    for (size_t index = 0; index < CABC_MAX_TAG_STATES; index++) {
        struct hypothesis *hypothesis = &detector->hypotheses[index];
        alloc_combiner(detector, room, &hypothesis->combiner);
        alloc_sliced(arena, room, &hypothesis->sliced);
        hypothesis->run_cost = cabc_arena_alloc(arena, room, sizeof(float));
    }
    struct linear_stage *linear = &detector->linear;
    alloc_combiner(detector, room, &linear->source);
    alloc_combiner(detector, room, &linear->tag);
    alloc_sliced(arena, room, &linear->sliced);
    linear->leak = cabc_arena_alloc(arena, room, sizeof(float complex));
    linear->tag_estimate = cabc_arena_alloc(arena, room, sizeof(float complex));
    linear->run_gain = cabc_arena_alloc(arena, room, sizeof(float));
    detector->cost = cabc_arena_alloc(arena, room, sizeof(float));
    alloc_sliced(arena, room, &detector->chosen);
    detector->chosen_gain = cabc_arena_alloc(arena, room, sizeof(float));
    detector->tag = cabc_arena_alloc(arena, room, sizeof(uint8_t));
    detector->tag_llr = cabc_arena_alloc(arena, room, sizeof(float));
}

struct cabc_detector *cabc_detector_create(size_t antennas, size_t max_length, enum cabc_simd simd,
                                           struct cabc_error *error)
{
    struct cabc_arena arena = {0};
    struct cabc_detector *detector = cabc_arena_alloc(&arena, 1, sizeof *detector);
    if (detector != NULL) {
        detector->arena = arena;
        detector->kernels = CABC_SIMD_PICK(cabc_combiner_kernels, simd);
        detector->antennas = antennas;
        alloc_buffers(detector, padded(max_length));
    }
    if (detector == NULL || detector->arena.failed) {
        cabc_detector_destroy(detector);
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    return detector;
}

void cabc_detector_destroy(struct cabc_detector *detector)
{
    if (detector != NULL) {
        cabc_arena_free(&detector->arena);
    }
}

/* `from` may be NULL, for zeros. */
static const float complex *copy_padded(const struct cabc_detector *detector,
                                        const float complex *from, float complex *to)
{
    size_t copied = 0;
    if (from != NULL) {
        copied = detector->link.length;
        memcpy(to, from, copied * sizeof *to);
    }
    memset(to + copied, 0, (detector->padded_length - copied) * sizeof *to);
    return to;
}

/* A channel is the block that a symbol of 1 would give. */
static struct cabc_block as_block(const float complex *const *channel)
{
    struct cabc_block block;
    memcpy(block.y, channel, sizeof block.y);
    return block;
}

void cabc_detector_set_link(struct cabc_detector *detector, const struct cabc_link *link)
{
    detector->link = *link;
    detector->padded_length = padded(link->length);
    detector->runs = link->length / link->symbols_per_tag;
    for (size_t m = 0; m < detector->antennas; m++) {
        detector->link.h_direct[m] =
            copy_padded(detector, link->h_direct[m], detector->h_direct[m]);
        detector->link.h_tag[m] = copy_padded(detector, link->h_tag[m], detector->h_tag[m]);
    }
    const struct cabc_block h_direct = as_block(detector->link.h_direct);
    const struct cabc_block h_tag = as_block(detector->link.h_tag);
    for (unsigned index = 0; index < cabc_tag_states(link->tag); index++) {
        struct cabc_combiner *combiner = &detector->hypotheses[index].combiner;
        combiner->count = detector->padded_length;
        detector->kernels->match(combiner, &h_direct, cabc_tag_point(link->tag, index), &h_tag);
    }
    detector->linear.ready_for = CABC_DETECTOR_AUTO;
}

/* The kernels read whole vectors, so a block that ends within one is copied into `copy`. */
static const struct cabc_block *whole_vectors(const struct cabc_detector *detector,
                                              const struct cabc_block *received,
                                              struct cabc_block *copy)
{
    if (detector->link.length == detector->padded_length) {
        return received;
    }
    for (size_t m = 0; m < detector->antennas; m++) {
        copy->y[m] = copy_padded(detector, received->y[m], detector->padded_y[m]);
    }
    return copy;
}

struct cabc_source_fit cabc_fit_source(struct cabc_detector *detector,
                                       const struct cabc_block *received, unsigned tag_index,
                                       float complex rotation)
{
    struct cabc_block copy;
    const struct hypothesis *hypothesis = &detector->hypotheses[tag_index];
    return detector->kernels->fit(&hypothesis->combiner, whole_vectors(detector, received, &copy),
                                  crealf(rotation), cimagf(rotation), detector->link.source,
                                  &hypothesis->sliced);
}

/* Leaves each fit's cost as the first run's, which it is if there is but one. */
static void fit_every_hypothesis(struct cabc_detector *detector, const struct cabc_block *received)
{
    for (unsigned index = 0; index < cabc_tag_states(detector->link.tag); index++) {
        const struct hypothesis *hypothesis = &detector->hypotheses[index];
        const struct cabc_source_fit fit = detector->kernels->fit(
            &hypothesis->combiner, received, 1, 0, detector->link.source, &hypothesis->sliced);
        hypothesis->run_cost[0] = fit.energy - 2 * crealf(fit.correlation);
    }
}

static void sum_runs(const struct cabc_detector *detector, const float *values, float *sums)
{
    detector->kernels->sum_runs(values, detector->runs, detector->link.symbols_per_tag, sums);
}

/* Picks each run's cheapest hypothesis. The margin between the first two, times `run_weight` unless
 * that is NULL, is the log-likelihood ratio in units of the noise power. */
static void choose_tag(struct cabc_detector *detector, const float *run_weight)
{
    const struct hypothesis *hypotheses = detector->hypotheses;
    const unsigned states = cabc_tag_states(detector->link.tag);
    const double per_noise = 1 / (detector->link.noise_power + 1e-60);
    for (size_t run = 0; run < detector->runs; run++) {
        float least = hypotheses[0].run_cost[run];
        const double margin = hypotheses[1].run_cost[run] - least;
        const double llr = margin * per_noise * (run_weight != NULL ? run_weight[run] : 1);
        detector->tag_llr[run] = (float)CABC_CLAMP(llr, -LARGEST_LLR, LARGEST_LLR);
        unsigned best = 0;
        for (unsigned index = 1; index < states; index++) {
            const float cost = hypotheses[index].run_cost[run];
            best += (index - best) * (cost < least); /* a branch would be mispredicted */
            least = CABC_MIN(cost, least);
        }
        detector->tag[run] = (uint8_t)best;
    }
}

static struct cabc_decision decision_of(const struct cabc_detector *detector,
                                        const struct cabc_sliced *sliced, const float *gain)
{
    return (struct cabc_decision){sliced->source, sliced->equalised, gain, detector->tag,
                                  detector->tag_llr};
}

/* Takes each run's source symbols from the hypothesis that the tag decision names. */
static struct cabc_decision follow_tag(const struct cabc_detector *detector)
{
    if (detector->runs == 1) {
        const struct hypothesis *only = &detector->hypotheses[detector->tag[0]];
        return decision_of(detector, &only->sliced, only->combiner.gain);
    }
    for (size_t run = 0, i = 0; run < detector->runs; run++) {
        const struct hypothesis *winner = &detector->hypotheses[detector->tag[run]];
        for (size_t k = 0; k < detector->link.symbols_per_tag; k++, i++) {
            detector->chosen.source[i] = winner->sliced.source[i];
            detector->chosen.equalised[i] = winner->sliced.equalised[i];
            detector->chosen_gain[i] = winner->combiner.gain[i];
        }
    }
    return decision_of(detector, &detector->chosen, detector->chosen_gain);
}

/* Given the tag's symbol the source symbols decouple, so two steps do what the search does. */
static struct cabc_decision detect_ml(struct cabc_detector *detector, bool exhaustive,
                                      const struct cabc_block *received)
{
    fit_every_hypothesis(detector, received);
    for (unsigned index = 0; index < cabc_tag_states(detector->link.tag); index++) {
        const struct hypothesis *hypothesis = &detector->hypotheses[index];
        if (exhaustive) {
            cabc_search_exhaustively(&detector->link, detector->antennas, received, index,
                                     hypothesis->sliced.source, hypothesis->run_cost);
        } else if (detector->runs > 1) {
            detector->kernels->squared_cost(&hypothesis->combiner, &hypothesis->sliced,
                                            detector->cost);
            sum_runs(detector, detector->cost, hypothesis->run_cost);
        }
    }
    choose_tag(detector, NULL);
    return follow_tag(detector);
}

/* One row of the paper's matrix T: MRC, unless `kind` begins with ZF or MMSE. */
static void design_row(const struct cabc_detector *detector, enum cabc_detector_kind kind,
                       const struct cabc_block *h, const struct cabc_block *other,
                       struct cabc_combiner *row)
{
    row->count = detector->padded_length;
    if (cabc_forces_zero(kind) || cabc_minimises_error(kind)) {
        detector->kernels->suppress(row, h, other,
                                    cabc_forces_zero(kind) ? 0 : detector->link.noise_power);
    } else {
        detector->kernels->match(row, h, 0, other);
    }
}

static void design_linear_stage(struct cabc_detector *detector, enum cabc_detector_kind kind)
{
    struct linear_stage *linear = &detector->linear;
    const struct cabc_link *link = &detector->link;
    const struct cabc_block h_direct = as_block(link->h_direct);
    const struct cabc_block h_tag = as_block(link->h_tag);
    design_row(detector, kind, &h_direct, &h_tag, &linear->source);
    design_row(detector, cabc_cancels(kind) ? CABC_DETECTOR_MRC : kind, &h_tag, &h_direct,
               &linear->tag);
    detector->kernels->combine(&linear->tag, &h_direct, linear->leak);

    /* For an estimate between two points, their distance turns the margin in absolute values into
     * the margin in squares. */
    const float distance = cabc_magnitude(1 - cabc_tag_point(link->tag, 1));
    sum_runs(detector, linear->tag.gain, linear->run_gain);
    for (size_t run = 0; run < detector->runs; run++) {
        linear->run_gain[run] *= distance / link->symbols_per_tag;
    }
    linear->ready_for = kind;
}

/* Divides the backscattered signal by the source decisions; as in the paper, the least sum of
 * absolute distances wins. */
static void detect_tag_linearly(struct cabc_detector *detector, enum cabc_detector_kind kind,
                                const struct cabc_block *received)
{
    const struct cabc_combiner_kernels *kernels = detector->kernels;
    const struct linear_stage *linear = &detector->linear;
    const struct cabc_link *link = &detector->link;
    /* The paper leaves the MMSE estimate biased toward zero, which would favour an "off" state. */
    const bool biased = kind == CABC_DETECTOR_MMSE && link->tag != CABC_TAG_ON_OFF;
    kernels->combine(&linear->tag, received, linear->tag_estimate);
    kernels->isolate_tag(&linear->tag, linear->sliced.source,
                         cabc_cancels(kind) ? linear->leak : NULL, biased ? link->noise_power : 0,
                         linear->tag_estimate);
    for (unsigned index = 0; index < cabc_tag_states(link->tag); index++) {
        kernels->absolute_cost(&linear->tag, linear->tag_estimate, cabc_tag_point(link->tag, index),
                               detector->cost);
        sum_runs(detector, detector->cost, detector->hypotheses[index].run_cost);
    }
    choose_tag(detector, linear->run_gain);
}

static struct cabc_decision detect_linearly(struct cabc_detector *detector,
                                            enum cabc_detector_kind kind,
                                            const struct cabc_block *received)
{
    struct linear_stage *linear = &detector->linear;
    if (linear->ready_for != kind) {
        design_linear_stage(detector, kind);
    }
    detector->kernels->fit(&linear->source, received, 1, 0, detector->link.source, &linear->sliced);
    if (kind == CABC_DETECTOR_DIRECT) {
        memset(detector->tag, 0, detector->runs * sizeof *detector->tag);
        memset(detector->tag_llr, 0, detector->runs * sizeof *detector->tag_llr);
    } else {
        detect_tag_linearly(detector, kind, received);
    }
    if (cabc_cancels(kind)) {
        fit_every_hypothesis(detector, received);
        return follow_tag(detector);
    }
    return decision_of(detector, &linear->sliced, linear->source.gain);
}

struct cabc_decision cabc_detect(struct cabc_detector *detector, enum cabc_detector_kind kind,
                                 const struct cabc_block *received)
{
    struct cabc_block copy;
    const struct cabc_block *block = whole_vectors(detector, received, &copy);
    const struct cabc_link *link = &detector->link;
    switch (kind) {
    case CABC_DETECTOR_AUTO:
    case CABC_DETECTOR_ML:
        return detect_ml(detector, false, block);
    case CABC_DETECTOR_JOINT_ML:
        return detect_ml(detector, cabc_can_search(link->source, link->symbols_per_tag), block);
    default:
        return detect_linearly(detector, kind, block);
    }
}
