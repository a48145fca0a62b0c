#include "tag/read/chip_detector.h"

#include "dsp/despread.h"
#include "dsp/vec.h"
#include "tag/read/chips.h"

enum {
    MOST_ROUNDS = 5,
    VEC_CHIPS = VEC_FLOATS / 4, /* whose axes fill a vector */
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

#define LANES_OF_AXES(i) (i) % 4, (i) % 4 + 1
#define LANES_OF_CHIP(i) (i) / 4, (i) / 4
#define LANES_OF_FIRST_AXIS(i) 4 * (i) % VEC_FLOATS, 4 * ((i) + 1) % VEC_FLOATS

/* The same axes for each chip. */
static inline vec for_each_chip(cabc_axes axes)
{
    const vec first = {axes[0], axes[1], axes[2], axes[3]};
    return VEC_SHUFFLE(first, first, VEC_EACH_PAIR(LANES_OF_AXES));
}

/* Each chip's number on all of its axes. */
static inline vec for_each_axis(const float *numbers)
{
    const vec loaded = vec_load(numbers);
    return VEC_SHUFFLE(loaded, loaded, VEC_EACH_PAIR(LANES_OF_CHIP));
}

static inline cabc_axes sum_over_chips(vec v)
{
    cabc_axes chip[VEC_CHIPS];
    memcpy(chip, &v, sizeof chip);
    for (size_t i = 1; i < VEC_CHIPS; i++) {
        chip[0] += chip[i];
    }
    return chip[0];
}

static inline void store_sums_over_axes(float *to, vec v)
{
    const vec pairs = vec_sum_neighbours(v, v);
    const vec sums = pairs + vec_swap(pairs);
    const vec packed = VEC_SHUFFLE(sums, sums, VEC_EACH_PAIR(LANES_OF_FIRST_AXIS));
    memcpy(to, &packed, VEC_CHIPS * sizeof *to);
}

/* Takes the expected chips out of the values, which leaves measurements of the wander. */
static void measure_wander(const struct cabc_chips *chips)
{
    const struct cabc_chip_room room = chips->room;
    const vec amplitude = for_each_chip(chips->amplitude);
    const vec noise = for_each_chip(chips->noise);
    for (size_t n = chips->first, end = chips->count; n < end; n += VEC_CHIPS) {
        const vec expected = amplitude * for_each_axis(chips->mean + n);
        const vec energy = for_each_axis(room.energy + n);
        const vec doubt = amplitude * amplitude - expected * expected;
        vec_store(room.measured + n, vec_load(room.value + n) - expected);
        vec_store(room.precision + n, energy / (noise + energy * doubt));
    }
}

/* A Kalman filter on the wander, in its information form; it runs in either direction. */
struct kalman {
    cabc_axes precision;
    cabc_axes information; /* the wander times that */
};

static inline struct kalman kalman_step(struct kalman filter, cabc_axes measured,
                                        cabc_axes precision, cabc_axes step_variance)
{
    const cabc_axes loss = (1 + step_variance * precision) + step_variance * filter.precision;
    return (struct kalman){(filter.precision + precision) / loss,
                           (filter.information + precision * measured) / loss};
}

/* Runs the filter up to each chip from both ends, side by side. Leaves the forward one's state in
 * place of the wander and its variance. */
static void filter_wander(const struct cabc_chips *chips, cabc_axes step_variance)
{
    const struct cabc_chip_room room = chips->room;
    const size_t first = chips->first;
    const size_t end = first + (chips->count - first + VEC_CHIPS - 1) / VEC_CHIPS * VEC_CHIPS;
    struct kalman forward = {.precision = (cabc_axes){0} + 1 / UNKNOWN_VARIANCE};
    struct kalman backward = forward;
    for (size_t n = first, back = end - 1; n < end; n++, back--) {
        room.wander[n] = forward.information;
        room.wander_variance[n] = forward.precision;
        room.later_information[back] = backward.information;
        room.later_precision[back] = backward.precision;
        forward = kalman_step(forward, room.measured[n], room.precision[n], step_variance);
        backward = kalman_step(backward, room.measured[back], room.precision[back], step_variance);
    }
}

/* Joins both filters into the wander under each chip, and weighs the chip's value against that. */
static void weigh_chips(struct cabc_chips *chips)
{
    const struct cabc_chip_room room = chips->room;
    const vec twice_amplitude = for_each_chip(2 * chips->amplitude);
    const vec noise = for_each_chip(chips->noise);
    for (size_t n = chips->first, end = chips->count; n < end; n += VEC_CHIPS) {
        const vec variance =
            1 / (vec_load(room.wander_variance + n) + vec_load(room.later_precision + n));
        const vec wander =
            (vec_load(room.wander + n) + vec_load(room.later_information + n)) * variance;
        const vec energy = for_each_axis(room.energy + n);
        vec_store(room.wander + n, wander);
        vec_store(room.wander_variance + n, variance);
        store_sums_over_axes(chips->llr + n, twice_amplitude * energy *
                                                 (vec_load(room.value + n) - wander) /
                                                 (noise + energy * variance));
    }
}

/* Gives each chip the log odds of its whole symbol, in an array that this round is done with. */
static const float *despread(const struct cabc_chips *chips)
{
    float *symbol_llr = (float *)chips->room.later_information;
    for (size_t first = chips->first, end; first < chips->count; first = end) {
        end = CABC_MIN(cabc_symbol_end(first, chips->spreading), chips->count);
        float llr = cabc_despread(chips->llr + first, end - first);
        for (size_t n = first; n < end; n++, llr = -llr) {
            symbol_llr[n] = llr;
        }
    }
    vec_store(symbol_llr + chips->count, (vec){0});
    return symbol_llr;
}

/* Returns how far the beliefs moved, in mean square. */
static float update_beliefs(struct cabc_chips *chips)
{
    const float *llr = chips->spreading > 1 ? despread(chips) : chips->llr;
    vec moved = {0};
    for (size_t n = chips->first, end = chips->count; n < end; n += VEC_FLOATS) {
        const vec x = vec_clamp(vec_load(llr + n) / 2, CABC_TANH_LIMIT);
        const vec mean = CABC_TANH(x);
        const vec change = mean - vec_load(chips->mean + n);
        moved += change * change;
        vec_store(chips->mean + n, mean);
    }
    return vec_sum(moved) / (float)chips->count;
}

static void update_amplitude(struct cabc_chips *chips, float thermal_noise)
{
    const struct cabc_chip_room room = chips->room;
    vec energies = {0};
    vec alongs = {0};
    vec squares = {0};
    for (size_t n = chips->first, end = chips->count; n < end; n += VEC_CHIPS) {
        const vec energy = for_each_axis(room.energy + n);
        const vec left = vec_load(room.value + n) - vec_load(room.wander + n);
        energies += energy;
        alongs += energy * left * for_each_axis(chips->mean + n);
        squares += energy * (left * left - vec_load(room.wander_variance + n));
    }
    const cabc_axes along = sum_over_chips(alongs);
    chips->amplitude = along / sum_over_chips(energies) * (cabc_axes){1, 1, 1, 0};
    const cabc_axes noise =
        (sum_over_chips(squares) - along * chips->amplitude) / (float)(chips->count - chips->first);
    chips->noise = cabc_axes_max(noise, (cabc_axes){0} + thermal_noise);
}

/* A random walk's squared differences grow with the lag, and white noise's do not. */
static cabc_axes measure_step_variance(const struct cabc_chips *chips, cabc_axes usual)
{
    const cabc_axes *measured = chips->room.measured;
    const size_t count = chips->count - chips->first;
    const size_t lag = CABC_CLAMP(count / 8, 3, 32);
    if (count <= lag) {
        return usual;
    }
    vec growth = {0};
    for (size_t n = chips->first + lag, end = chips->count; n < end; n += VEC_CHIPS) {
        const vec near = vec_load(measured + n) - vec_load(measured + n - 1);
        const vec far = vec_load(measured + n) - vec_load(measured + n - lag);
        growth += vec_select(vec_lanes() / 4 < (int)(end - n), far * far - near * near, (vec){0});
    }
    const float caution = 1 + CAUTIOUS_CHIPS / (float)count;
    return cabc_axes_max(caution * sum_over_chips(growth) / (float)((count - lag) * (lag - 1)),
                         (cabc_axes){0});
}

static void detect(struct cabc_chips *chips, const struct cabc_trace *trace)
{
    const float level = cabc_axes_sum(chips->amplitude * chips->amplitude);
    cabc_axes step_variance =
        -cabc_axes_max(-trace->usual_step, (cabc_axes){0} - FIRST_STEP_SHARE * level);
    chips->noise = (cabc_axes){0} + trace->noise;
    memset(chips->mean, 0, (chips->count + CABC_CHIP_SLACK) * sizeof *chips->mean);
    /* The chips after the last have no energy, and so count for nothing. */
    vec_store(chips->room.value + chips->count, (vec){0});
    vec_store(chips->room.energy + chips->count, (vec){0});
    vec_store(chips->llr + chips->count, (vec){0});
    measure_wander(chips);
    for (size_t round = 1;; round++) {
        filter_wander(chips, step_variance);
        weigh_chips(chips);
        const float moved = update_beliefs(chips);
        update_amplitude(chips, trace->noise);
        if (moved < SETTLED || round == MOST_ROUNDS) {
            chips->wander_doubt = chips->room.wander_variance[(chips->first + chips->count) / 2];
            return;
        }
        measure_wander(chips);
        step_variance = measure_step_variance(chips, trace->usual_step);
    }
}

/* Running totals become chips, then symbols, then scores, all in place. */
static size_t score_places(const struct cabc_chips *chips, const struct cabc_trace *trace,
                           cabc_axes weight, size_t places)
{
    const size_t chip = CABC_TIMING_PLACES;
    float *value = chips->room.timing;
    float *energy = value + places + VEC_FLOATS;
    for (int k = 0; k < (int)places; k++) {
        const cabc_axis_sums total =
            cabc_trace_until(trace, (float)k * (1.0f / CABC_TIMING_PLACES));
        value[k] = cabc_axes_sum(weight * total);
        energy[k] = cabc_energy_of(total);
    }
    vec_store(value + places, (vec){0});
    vec_store(energy + places, (vec){0});
    places -= chip;
    for (size_t k = 0; k < places; k += VEC_FLOATS) {
        const vec within = vec_load(energy + k + chip) - vec_load(energy + k);
        vec_store(energy + k, within);
        vec_store(value + k, (vec_load(value + k + chip) - vec_load(value + k)) /
                                 vec_max(within, vec_splat(1e-3f)));
    }
    /* Differences between chips shut out wander, so even an unspread tag is taken in pairs. */
    const size_t run = CABC_MAX(chips->spreading, 2);
    for (size_t span = chip; span < run * chip; span *= 2) {
        const float sign = span == chip ? -1 : 1;
        places -= CABC_MIN(span, places);
        for (size_t k = 0; k < places; k += VEC_FLOATS) {
            vec_store(value + k, vec_load(value + k) + sign * vec_load(value + k + span));
            vec_store(energy + k, vec_min(vec_load(energy + k), vec_load(energy + k + span)));
        }
    }
    /* A chip of little energy, as under interference, is mostly noise. */
    const float scale = 1 / (2 * (1 + (float)run * cabc_axes_sum(weight * chips->amplitude)));
    for (size_t k = 0; k < places; k += VEC_FLOATS) {
        const vec symbol = vec_load(value + k) * vec_min(2 * vec_load(energy + k), vec_splat(1));
        vec_store(value + k, scale * symbol * symbol);
    }
    return places;
}

/* Each gives log cosh(llr / 2), to within 0.02. */
static float score_symbols(float *llr, size_t count)
{
    const float log_2 = 0.6931472f;
    vec sum = {0};
    vec_store(llr + count, (vec){0});
    for (size_t n = 0; n < count; n += VEC_FLOATS) {
        const vec x = vec_abs(vec_load(llr + n)) / 2;
        sum += x - log_2 + log_2 / (1 + x * (1.4427f + x * (1.36f + x * 1.66f)));
    }
    return vec_sum(sum);
}

const struct cabc_chip_detector CABC_SIMD_NAME(cabc_chip_detector) = {
    .detect = detect,
    .score_places = score_places,
    .score_symbols = score_symbols,
};
