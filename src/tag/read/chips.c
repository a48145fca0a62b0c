#include "tag/read/chips.h"

#include "base/numeric.h"
#include "dsp/despread.h"

#include <string.h>

enum {
    MOST_ROUNDS = 5,
    MOST_SPREADING = 16,
};

/* Far above any deviation of a channel whose mean is 1. */
static const float UNKNOWN_VARIANCE = 100;

/* The first round assumes the usual wander, but no more than this share of the tag's level, or it
 * would swallow the tag. */
static const float FIRST_STEP_SHARE = 0.1f;

/* A short packet makes the wander look slower than it is, and too slow is the worse error. So its
 * variance is doubled on this many chips, and raised less on more. */
static const float CAUTIOUS_CHIPS = 80;

/* Further rounds change nothing once the beliefs move by less than this, in mean square. */
static const float SETTLED = 1e-3f;

/* Detection with the wrong spreading factor shrinks the odds until they tell no factor from
 * another. They are scaled back up to those of the weakest tag that could be read. */
static const float LEAST_MEAN_SQUARE_LLR = 0.7f;

/* A tag seldom changes its spreading factor: about once in e^this packets. */
static const float SAME_SPREADING_LLR = 7;

/* Most tags do not spread. */
static const float UNSPREAD_LLR = 3;

/* Two tags can have the same header and much the same message, but never this much of the chips. */
static const float GHOST_SHARE = 0.85f;

void cabc_chips_init(struct cabc_chips *chips, size_t capacity, const struct cabc_chips *first,
                     struct cabc_arena *arena)
{
    struct cabc_chip *shared =
        first != NULL ? first->chip : cabc_arena_alloc(arena, 2 * capacity, sizeof *shared);
    *chips = (struct cabc_chips){
        .capacity = capacity,
        .chip = shared,
        .scratch = shared != NULL ? shared + capacity : NULL,
        .timing_room = first != NULL ? first->timing_room
                                     : cabc_arena_alloc(arena, 2 * capacity * CABC_TIMING_PLACES,
                                                        sizeof(float)),
        .llr = cabc_arena_alloc(arena, capacity, sizeof *chips->llr),
        .mean = cabc_arena_alloc(arena, capacity, sizeof *chips->mean),
    };
}

size_t cabc_chips_within(const struct cabc_chips *chips, const struct cabc_trace *trace,
                         const struct cabc_line *timing)
{
    const double count = (cabc_trace_end(trace) - timing->offset) / (1 + timing->slope) + 0.5;
    return (size_t)CABC_CLAMP(count, (double)chips->first + 2, (double)chips->capacity);
}

void cabc_chips_integrate(struct cabc_chips *chips, const struct cabc_trace *trace,
                          const struct cabc_line *timing, size_t count)
{
    /* Keeps a chip that has no energy out of every decision. */
    const float least_energy = 1e-3f;
    cabc_trace_sum before = cabc_trace_until(trace, cabc_chip_edge(timing, chips->first));
    for (size_t n = chips->first; n < count; n++) {
        const cabc_trace_sum after = cabc_trace_until(trace, cabc_chip_edge(timing, n + 1));
        chips->chip[n].spread = 1 / CABC_MAX(cabc_trace_energy(after - before), least_energy);
        chips->chip[n].value = (after - before) * chips->chip[n].spread;
        before = after;
    }
    chips->count = count;
}

/* A Kalman filter on the wander; it runs in either direction. */
struct kalman {
    cabc_axes wander;
    cabc_axes variance;
};

static inline struct kalman kalman_step(struct kalman filter, const struct cabc_chips *chips,
                                        size_t n, cabc_axes step_variance)
{
    const float mean = chips->mean[n];
    const cabc_axes seen = chips->chip[n].value - chips->amplitude * mean;
    const cabc_axes doubt = chips->noise * chips->chip[n].spread +
                            chips->amplitude * chips->amplitude * (1 - mean * mean);
    const cabc_axes gain = filter.variance / (filter.variance + doubt);
    return (struct kalman){filter.wander + gain * (seen - filter.wander),
                           gain * doubt + step_variance};
}

/* Estimates the wander under each chip from the chips before it and after it. */
static void estimate_wander(struct cabc_chips *chips, cabc_axes step_variance)
{
    const struct kalman unknown = {.variance = (cabc_axes){0} + UNKNOWN_VARIANCE};
    struct kalman forward = unknown;
    struct kalman backward = unknown;
    for (size_t n = chips->first, back = chips->count - 1; n < chips->count; n++, back--) {
        chips->chip[n].wander = forward.wander;
        chips->chip[n].wander_variance = forward.variance;
        chips->scratch[back].wander = backward.wander;
        chips->scratch[back].wander_variance = backward.variance;
        forward = kalman_step(forward, chips, n, step_variance);
        backward = kalman_step(backward, chips, back, step_variance);
    }
    for (size_t n = chips->first; n < chips->count; n++) {
        struct cabc_chip *chip = &chips->chip[n];
        const struct cabc_chip *other = &chips->scratch[n];
        const cabc_axes share =
            chip->wander_variance / (chip->wander_variance + other->wander_variance);
        chip->wander += share * (other->wander - chip->wander);
        chip->wander_variance = share * other->wander_variance;
    }
}

/* Returns how far the beliefs moved, in mean square. */
static float update_beliefs(struct cabc_chips *chips)
{
    for (size_t n = chips->first; n < chips->count; n++) {
        const struct cabc_chip *chip = &chips->chip[n];
        chips->llr[n] = 2 * cabc_axes_sum(chips->amplitude * (chip->value - chip->wander) /
                                          (chips->noise * chip->spread + chip->wander_variance));
    }
    float moved = 0;
    for (size_t first = chips->first, end; first < chips->count; first = end) {
        end = CABC_MIN(cabc_symbol_end(first, chips->spreading), chips->count);
        float mean = cabc_expected_chip(cabc_despread(chips->llr + first, end - first));
        moved += (mean - chips->mean[first]) * (mean - chips->mean[first]);
        for (size_t n = first; n < end; n++, mean = -mean) {
            chips->mean[n] = mean;
        }
    }
    return moved * (float)chips->spreading / (float)chips->count;
}

static void update_amplitude(struct cabc_chips *chips, float thermal_noise)
{
    float energy = 0;
    cabc_axes along = {0};
    cabc_axes squares = {0};
    for (size_t n = chips->first; n < chips->count; n++) {
        const struct cabc_chip *chip = &chips->chip[n];
        const float weight = 1 / chip->spread;
        const cabc_axes left = chip->value - chip->wander;
        energy += weight;
        along += weight * left * chips->mean[n];
        squares += weight * (left * left - chip->wander_variance);
    }
    chips->amplitude = along / energy;
    chips->amplitude[CABC_AXES] = 0;
    const cabc_axes noise =
        (squares - along * chips->amplitude) / (float)(chips->count - chips->first);
    chips->noise = cabc_axes_max(noise, (cabc_axes){0} + thermal_noise);
}

/* A random walk's squared differences grow with the lag, and white noise's do not. */
static cabc_axes measure_step_variance(const struct cabc_chips *chips, cabc_axes usual)
{
    const size_t count = chips->count - chips->first;
    const size_t lag = CABC_CLAMP(count / 8, 3, 32);
    if (count <= lag) {
        return usual;
    }
    cabc_axes growth = {0};
    for (size_t n = chips->first + lag; n < chips->count; n++) {
        const cabc_axes now = chips->chip[n].value - chips->amplitude * chips->mean[n];
        const cabc_axes near =
            now - chips->chip[n - 1].value + chips->amplitude * chips->mean[n - 1];
        const cabc_axes far =
            now - chips->chip[n - lag].value + chips->amplitude * chips->mean[n - lag];
        growth += far * far - near * near;
    }
    const float caution = 1 + CAUTIOUS_CHIPS / (float)count;
    return cabc_axes_max(caution * growth / (float)((count - lag) * (lag - 1)), (cabc_axes){0});
}

void cabc_chips_detect(struct cabc_chips *chips, const struct cabc_trace *trace)
{
    const float level = cabc_axes_sum(chips->amplitude * chips->amplitude);
    cabc_axes step_variance =
        -cabc_axes_max(-trace->usual_step, (cabc_axes){0} - FIRST_STEP_SHARE * level);
    chips->noise = (cabc_axes){0} + trace->noise;
    memset(chips->mean, 0, chips->count * sizeof *chips->mean);
    for (size_t round = 1;; round++) {
        estimate_wander(chips, step_variance);
        const float moved = update_beliefs(chips);
        update_amplitude(chips, trace->noise);
        if (moved < SETTLED || round == MOST_ROUNDS) {
            chips->wander_doubt = chips->chip[(chips->first + chips->count) / 2].wander_variance;
            return;
        }
        step_variance = measure_step_variance(chips, trace->usual_step);
    }
}

/* log cosh(llr / 2), to within 0.02: the log likelihood of a symbol that may have either sign. */
static inline float either_sign(float llr)
{
    const float x = CABC_MIN(fabsf(llr) / 2, 1e6f);
    const float log_2 = 0.6931472f;
    return x - log_2 + log_2 / (1 + x * (1.4427f + x * (1.36f + x * 1.66f)));
}

unsigned cabc_likeliest_spreading(const float *llr, size_t count, unsigned expected, float *symbol)
{
    /* A tag that has nothing more to say rests, which no spreading factor explains. */
    while (count > 1 && llr[count - 1] * llr[count - 2] > 0) {
        count--;
    }
    /* With every other sign changed, each doubling adds up neighbours. */
    float squares = CABC_TINY;
    for (size_t n = 0; n < count; n++) {
        squares += llr[n] * llr[n];
    }
    float scale = sqrtf(CABC_MAX(LEAST_MEAN_SQUARE_LLR * (float)count / squares, 1));
    for (size_t n = 0; n < count; n++, scale = -scale) {
        symbol[n] = scale * llr[n];
    }
    unsigned best = 1;
    double best_score = -INFINITY;
    for (unsigned spreading = 1; spreading <= MOST_SPREADING; spreading *= 2) {
        double score =
            (spreading == expected ? SAME_SPREADING_LLR : 0) + (spreading == 1 ? UNSPREAD_LLR : 0);
        for (size_t i = 0; i < count; i++) {
            score += either_sign(symbol[i]);
        }
        if (score > best_score &&
            (count > CABC_TAG_HEADER_SYMBOLS / 2 || spreading == CABC_MAX(expected, 1))) {
            best_score = score;
            best = spreading;
        }
        for (size_t i = 0; i < count; i += 2) {
            symbol[i / 2] = symbol[i] + (i + 1 < count ? symbol[i + 1] : 0);
        }
        count = (count + 1) / 2;
    }
    return best;
}

void cabc_chips_states(const struct cabc_chips *chips, double start, double span, size_t count,
                       float *state)
{
    /* On the tag's own clock. Before its first chip and after its last, those go on. */
    const double step = span / (1 + chips->timing.slope);
    const float per_step = (float)(1 / step);
    const size_t last = chips->count - 1;
    double from = (start - chips->timing.offset) / (1 + chips->timing.slope);
    size_t chip = (size_t)CABC_CLAMP(from, 0, (double)last);
    for (size_t i = 0; i < count; i++, from += step) {
        state[i] = chips->mean[chip];
        for (; chip < last && (double)(chip + 1) < from + step; chip++) {
            const float share_after = (float)(from + step - (double)(chip + 1)) * per_step;
            state[i] += share_after * (chips->mean[chip + 1] - chips->mean[chip]);
        }
    }
}

void cabc_chips_flips(const struct cabc_chips *chips, double start, double span, size_t count,
                      float *flips)
{
    memset(flips, 0, count * sizeof *flips);
    for (size_t n = 1; n < chips->count; n++) {
        const double place = (cabc_chip_edge(&chips->timing, n) - start) / span;
        if (place >= 0 && place < (double)count) {
            flips[(size_t)place] += chips->mean[n] - chips->mean[n - 1];
        }
    }
}

float cabc_chips_doubt(const struct cabc_chips *chips)
{
    float certainty = 0;
    for (size_t n = chips->first; n < chips->count; n++) {
        certainty += chips->mean[n] * chips->mean[n];
    }
    return 1 - certainty / (float)(chips->count - chips->first);
}

/* Whether some chips follow another tag's wherever that flips, on this side of the edge: 0 for
 * before it, 1 for after. */
static bool follows_flips(const struct cabc_chips *own, const struct cabc_chips *other, size_t side)
{
    const size_t end = CABC_MIN(own->count, other->count);
    float alike = 0;
    float most = 0;
    for (size_t n = own->first; n + 1 < end; n++) {
        const float product = own->mean[n + side] * (other->mean[n + 1] - other->mean[n]);
        alike += product;
        most += fabsf(product);
    }
    return fabsf(alike) > GHOST_SHARE * most;
}

bool cabc_chips_follow(const struct cabc_chips *own, const struct cabc_chips *other)
{
    return follows_flips(own, other, 0) || follows_flips(own, other, 1);
}
