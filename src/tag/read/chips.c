#include "tag/read/chips.h"

#include "base/numeric.h"
#include "dsp/despread.h"

#include <string.h>

enum {
    FIRST_SYMBOL_CHIP = TRACE_FIRST_CHIP + 1,
    MOST_ROUNDS = 5,
};

/* Far above any deviation of a channel whose mean is 1. */
static const float UNKNOWN_VARIANCE = 100;

/* Oscillators step by about 0.016 rad a symbol; the first round assumes as much, unless that would
 * swallow the tag. */
static const cabc_axes FIRST_STEP_VARIANCE = {1e-5f, 2.5e-4f, 1e-6f, 1};
static const float FIRST_STEP_SHARE = 0.1f;

/* Further rounds change nothing once the beliefs move by less than this, in mean square. */
static const float SETTLED = 1e-3f;

void cabc_chips_init(struct cabc_chips *chips, unsigned spreading, size_t capacity,
                     struct cabc_arena *arena)
{
    *chips = (struct cabc_chips){
        .spreading = spreading,
        .capacity = capacity,
        .chip = cabc_arena_alloc(arena, capacity, sizeof *chips->chip),
        .scratch = cabc_arena_alloc(arena, capacity, sizeof *chips->scratch),
        .llr = cabc_arena_alloc(arena, capacity, sizeof *chips->llr),
        .mean = cabc_arena_alloc(arena, capacity, sizeof *chips->mean),
    };
}

size_t cabc_chips_within(const struct cabc_chips *chips, const struct cabc_trace *trace,
                         const struct cabc_line *timing)
{
    const double end = trace->first_sample + (double)(trace->slices * TRACE_SLICE);
    const double count = (end - timing->offset) / (trace->chip_samples * (1 + timing->slope)) + 0.5;
    return (size_t)CABC_CLAMP(count, FIRST_SYMBOL_CHIP + 1, (double)chips->capacity);
}

void cabc_chips_integrate(struct cabc_chips *chips, const struct cabc_trace *trace,
                          const struct cabc_line *timing, size_t count)
{
    /* Keeps an axis that has no energy out of every decision. */
    const float least_energy = 1e-3f;
    struct cabc_slice before =
        cabc_trace_until(trace, cabc_chip_edge(trace, timing, TRACE_FIRST_CHIP));
    for (size_t n = TRACE_FIRST_CHIP; n < count; n++) {
        const struct cabc_slice after =
            cabc_trace_until(trace, cabc_chip_edge(trace, timing, n + 1));
        chips->chip[n].spread = 1 / (after.energy - before.energy + least_energy);
        chips->chip[n].value = (after.sum - before.sum) * chips->chip[n].spread;
        before = after;
    }
    chips->count = count;
}

/* A Kalman filter on the wander; it runs in either direction. */
struct walker {
    cabc_axes wander;
    cabc_axes variance;
};

static inline struct walker walk(struct walker walker, const struct cabc_chips *chips, size_t n,
                                 cabc_axes step_variance)
{
    const float mean = chips->mean[n];
    const cabc_axes seen = chips->chip[n].value - chips->amplitude * mean;
    const cabc_axes doubt = chips->noise * chips->chip[n].spread +
                            chips->amplitude * chips->amplitude * (1 - mean * mean);
    const cabc_axes gain = walker.variance / (walker.variance + doubt);
    return (struct walker){walker.wander + gain * (seen - walker.wander),
                           gain * doubt + step_variance};
}

/* Estimates the wander under each chip from the chips before it and after it. */
static void estimate_wander(struct cabc_chips *chips, size_t break_chip, cabc_axes step_variance)
{
    const struct walker lost = {.variance = (cabc_axes){0} + UNKNOWN_VARIANCE};
    struct walker forward = lost;
    struct walker backward = lost;
    for (size_t n = TRACE_FIRST_CHIP, back = chips->count - 1; n < chips->count; n++, back--) {
        forward = n == break_chip ? lost : forward;
        backward = back + 1 == break_chip ? lost : backward;
        chips->chip[n].wander = forward.wander;
        chips->chip[n].wander_variance = forward.variance;
        chips->scratch[back].wander = backward.wander;
        chips->scratch[back].wander_variance = backward.variance;
        forward = walk(forward, chips, n, step_variance);
        backward = walk(backward, chips, back, step_variance);
    }
    for (size_t n = TRACE_FIRST_CHIP; n < chips->count; n++) {
        struct cabc_chip *chip = &chips->chip[n];
        const struct cabc_chip *other = &chips->scratch[n];
        const cabc_axes share =
            chip->wander_variance / (chip->wander_variance + other->wander_variance);
        chip->wander += share * (other->wander - chip->wander);
        chip->wander_variance = share * other->wander_variance;
    }
}

/* tanh(llr / 2), by a Pade approximant that reaches 1 smoothly. */
static inline float expected_chip(float llr)
{
    const float x = CABC_CLAMP(llr / 2, -3, 3);
    return x * (27 + x * x) / (27 + 9 * x * x);
}

/* Returns how far the beliefs moved, in mean square. */
static float update_beliefs(struct cabc_chips *chips)
{
    for (size_t n = TRACE_FIRST_CHIP; n < chips->count; n++) {
        const struct cabc_chip *chip = &chips->chip[n];
        chips->llr[n] = 2 * cabc_axes_sum(chips->amplitude * (chip->value - chip->wander) /
                                          (chips->noise * chip->spread + chip->wander_variance));
    }
    chips->mean[TRACE_FIRST_CHIP] = expected_chip(chips->llr[TRACE_FIRST_CHIP]);
    float moved = 0;
    for (size_t first = FIRST_SYMBOL_CHIP; first < chips->count; first += chips->spreading) {
        const size_t end = CABC_MIN(first + chips->spreading, chips->count);
        float mean = expected_chip(cabc_despread(chips->llr + first, end - first));
        moved += (mean - chips->mean[first]) * (mean - chips->mean[first]);
        for (size_t n = first; n < end; n++, mean = -mean) {
            chips->mean[n] = mean;
        }
    }
    return moved * (float)chips->spreading / (float)chips->count;
}

static void update_amplitude(struct cabc_chips *chips, float thermal_noise)
{
    cabc_axes energy = {0};
    cabc_axes along = {0};
    cabc_axes squares = {0};
    for (size_t n = TRACE_FIRST_CHIP; n < chips->count; n++) {
        const struct cabc_chip *chip = &chips->chip[n];
        const cabc_axes weight = 1 / chip->spread;
        const cabc_axes left = chip->value - chip->wander;
        energy += weight;
        along += weight * left * chips->mean[n];
        squares += weight * (left * left - chip->wander_variance);
    }
    chips->amplitude = along / energy;
    const cabc_axes noise =
        (squares - along * chips->amplitude) / (float)(chips->count - TRACE_FIRST_CHIP);
    chips->noise = cabc_axes_max(noise, (cabc_axes){0} + thermal_noise);
}

/* A random walk's squared differences grow with the lag, and white noise's do not. */
static cabc_axes measure_step_variance(const struct cabc_chips *chips, size_t first)
{
    const size_t count = chips->count - CABC_MIN(first, chips->count);
    const size_t lag = CABC_CLAMP(count / 8, 3, 32);
    if (count <= lag) {
        return FIRST_STEP_VARIANCE;
    }
    cabc_axes growth = {0};
    for (size_t n = first + lag; n < chips->count; n++) {
        const cabc_axes now = chips->chip[n].value - chips->amplitude * chips->mean[n];
        const cabc_axes near =
            now - chips->chip[n - 1].value + chips->amplitude * chips->mean[n - 1];
        const cabc_axes far =
            now - chips->chip[n - lag].value + chips->amplitude * chips->mean[n - lag];
        growth += far * far - near * near;
    }
    return cabc_axes_max(growth / (float)((count - lag) * (lag - 1)), (cabc_axes){0});
}

void cabc_chips_detect(struct cabc_chips *chips, const struct cabc_trace *trace)
{
    const float level = cabc_axes_sum(chips->amplitude * chips->amplitude);
    cabc_axes step_variance =
        -cabc_axes_max(-FIRST_STEP_VARIANCE, (cabc_axes){0} - FIRST_STEP_SHARE * level);
    chips->noise = (cabc_axes){0} + trace->noise;
    memset(chips->mean, 0, chips->count * sizeof *chips->mean);
    for (size_t round = 1;; round++) {
        estimate_wander(chips, trace->break_chip, step_variance);
        const float moved = update_beliefs(chips);
        update_amplitude(chips, trace->noise);
        if (moved < SETTLED || round == MOST_ROUNDS) {
            return;
        }
        step_variance = measure_step_variance(chips, CABC_MAX(trace->break_chip, TRACE_FIRST_CHIP));
    }
}

float cabc_chips_soft(const struct cabc_chips *chips, size_t chip)
{
    const struct cabc_chip *at = &chips->chip[chip];
    const cabc_axes weight = chips->amplitude / (chips->noise * at->spread + at->wander_variance);
    return cabc_axes_sum(weight * (at->value - at->wander)) /
           (cabc_axes_sum(weight * chips->amplitude) + CABC_TINY);
}
