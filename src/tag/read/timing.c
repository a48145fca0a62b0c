#include "tag/read/timing.h"

#include "base/numeric.h"
#include "tag/read/timing_search.h"

enum {
    LEAST_SEARCHED = 32, /* chips */
    EDGE_RUN = 16,       /* chips whose edges make one measurement */
    BELIEVED_PACKETS = 8,
    CHALLENGE_PACKETS = 32,
};

/* All times are in chips, which on Wi-Fi last 4 us. A tag of which nothing is known is 0 to 1.5 us
 * late, and its clock is within 0.5%. */
static const struct cabc_line ANY_TAG = {
    .offset = 0.15, .offset_variance = 0.175 * 0.175, .slope_variance = 0.003 * 0.003};

/* From one packet to the next, the start jitters and the clock creeps. */
static const double JITTER_VARIANCE = 0.05 * 0.05;
static const double CREEP_VARIANCE = 30e-6 * 30e-6;

/* The search needs this much of the tag's energy over the noise. */
static const float SEARCH_SNR = 150;

/* From this SNR in a chip on, a tag is read without help from earlier packets. */
static const float STRONG_SNR = 10;

/* Edges are looked for this far either way, and followed as far as they are known this well. */
static const float EDGE_REACH = 0.175f;
static const double FOLLOWED_VARIANCE = 0.09 * 0.09;

/* The trace hides where in a slice the energy lay, and how much each slice had of it. That leaves
 * an edge this unsure even without noise. */
static const float EDGE_FLOOR_VARIANCE = 0.035f * 0.035f;

/* Chips read this close to their edges lose nothing worth detecting them again for, nor this
 * close if they are beyond doubt. */
static const double NEGLIGIBLE_SHIFT = 0.025;
static const double HARMLESS_SHIFT = 0.06;

/* Noise alone leaves less doubt than this in the chips of a strong tag. */
static const float MOST_STRONG_DOUBT = 0.015f;

/* Fitting a timing to one packet's noise never lowers the doubt to this share. */
static const float CLEARLY_LESS_DOUBT = 0.7f;

/* Sums for the mean of some edges' errors, each weighed by its precision. */
struct edge_errors {
    float precision;
    float error;
    float chip;
};

/* Around a flip, the trace exceeds what the chips predict by as much as the edge comes late. */
static void measure_edge(const struct cabc_chips *chips, const struct cabc_trace *trace, size_t n,
                         float edge, struct edge_errors *errors)
{
    const cabc_axis_sums at = cabc_trace_until(trace, edge);
    const cabc_axis_sums early = at - cabc_trace_until(trace, edge - EDGE_REACH);
    const cabc_axis_sums late = cabc_trace_until(trace, edge + EDGE_REACH) - at;
    const float energy = cabc_energy_of(early + late);
    const cabc_axes wander = (chips->room.wander[n - 1] + chips->room.wander[n]) * 0.5f;
    const cabc_axes before = chips->amplitude * copysignf(1, chips->mean[n - 1]);
    const cabc_axes expected = wander * energy + before * cabc_energy_of(early - late);
    const cabc_axes weight = before / chips->noise;

    const float snr_per_chip = cabc_axes_sum(weight * before) * energy / (2 * EDGE_REACH);
    const float error =
        cabc_axes_sum(weight * (early + late - expected)) / (2 * snr_per_chip + CABC_TINY);
    const float precision = snr_per_chip / (EDGE_REACH / 2 + EDGE_FLOOR_VARIANCE * snr_per_chip);
    errors->precision += precision;
    errors->error += precision * error;
    errors->chip += precision * (float)n;
}

/* Measures every sure flip against the timing that the chips were detected at. */
static struct cabc_line fit_edges(const struct cabc_chips *chips, const struct cabc_trace *trace,
                                  const struct cabc_line *timing, struct cabc_line fitted)
{
    for (size_t first = chips->first + 1; first < chips->count; first += EDGE_RUN) {
        /* They are listed first, as no processor could predict a branch on them. */
        size_t flip[EDGE_RUN] = {0};
        size_t flips = 0;
        for (size_t n = first; n < CABC_MIN(first + EDGE_RUN, chips->count); n++) {
            flip[flips] = n;
            flips += chips->mean[n - 1] * chips->mean[n] < -0.5f;
        }
        struct edge_errors errors = {0};
        for (size_t i = 0; i < flips; i++) {
            measure_edge(chips, trace, flip[i], cabc_chip_edge(timing, flip[i]), &errors);
        }
        if (errors.precision > CABC_TINY) {
            const double time = errors.chip / errors.precision;
            const float error =
                CABC_CLAMP(errors.error / errors.precision, -EDGE_REACH, EDGE_REACH);
            cabc_line_update(&fitted, time, cabc_line_at(timing, time) + error,
                             1 / errors.precision);
        }
    }
    return fitted;
}

static double distance(const struct cabc_line *a, const struct cabc_line *b, double end)
{
    return CABC_MAX(fabs(a->offset - b->offset), fabs(cabc_line_at(a, end) - cabc_line_at(b, end)));
}

static struct cabc_line prior_from(const struct cabc_timing_memory *memory)
{
    return (struct cabc_line){
        .offset = memory->last.offset,
        .slope = memory->last.slope,
        .offset_variance = memory->last.offset_variance + JITTER_VARIANCE,
        .slope_variance = memory->last.slope_variance + CREEP_VARIANCE,
    };
}

static bool is_foreseen(const struct cabc_line *expected, size_t count)
{
    return expected->offset_variance + expected->slope_variance * (double)count * (double)count <
           FOLLOWED_VARIANCE;
}

/* Searches the first `count` chips. Then detects as far as the timing is known, measures the edges
 * there, and goes further. `expected` guides that, and `prior` enters the result. */
static void follow(struct cabc_chips *chips, const struct cabc_trace *trace, cabc_axes weight,
                   size_t count, const struct cabc_line *expected, const struct cabc_line *prior)
{
    struct cabc_line timing = *expected;
    struct cabc_timing_table table = {0};
    if (!is_foreseen(expected, cabc_chips_within(chips, trace, expected))) {
        table = cabc_tabulate_timing(chips, trace, weight);
        timing = cabc_search_timing(&table, expected, count);
    }
    for (size_t repeats = 0;;) {
        cabc_chips_integrate(chips, trace, &timing, count);
        chips->detector->detect(chips, trace);
        const bool is_partial = count + 1 < cabc_chips_within(chips, trace, &timing);
        chips->timing = fit_edges(chips, trace, &timing, is_partial ? *expected : *prior);
        const double shift = distance(&chips->timing, &timing, (double)count);
        const size_t all = cabc_chips_within(chips, trace, &chips->timing);
        const bool is_settled =
            shift < NEGLIGIBLE_SHIFT ||
            (shift < HARMLESS_SHIFT && cabc_chips_doubt(chips) < CABC_NEGLIGIBLE_DOUBT);
        if (count + 1 >= all && ((is_settled && count >= all) || repeats++ == 2)) {
            return;
        }
        const size_t known = count;
        timing = chips->timing;
        do {
            count = CABC_MIN(2 * count, all);
        } while (count < all && is_foreseen(expected, 2 * count));
        if (count > known + 1 && table.places > 0) {
            timing = cabc_extend_timing(&table, &timing, known, count);
        }
    }
}

/* A wrong timing can still read headers, and so confirm itself. It has to compete with a fresh
 * search on packets 1, 2, 4 and so on, and then at a steady pace. */
static bool is_due_for_challenge(const struct cabc_timing_memory *memory)
{
    return (memory->packets & (memory->packets - 1)) == 0 ||
           memory->packets % CHALLENGE_PACKETS == 0;
}

void cabc_timing_track(struct cabc_chips *chips, const struct cabc_trace *trace, cabc_axes noise,
                       const struct cabc_timing_memory *memory)
{
    const cabc_axes amplitude = chips->amplitude;
    const cabc_axes weight = amplitude / noise;
    const float snr = cabc_axes_sum(weight * amplitude) + CABC_TINY;
    const bool is_weak = snr < STRONG_SNR;
    const struct cabc_line remembered = prior_from(memory);
    chips->first = (size_t)lroundf(trace->start);
    const size_t least = chips->first + CABC_MAX(LEAST_SEARCHED, 1 + 4 * chips->spreading);
    const size_t all = cabc_chips_within(chips, trace, memory->credit > 0 ? &remembered : &ANY_TAG);
    const float enough = CABC_MAX(SEARCH_SNR / snr, (float)least);
    /* A weak tag's timing gains from one more round, even on a few more chips. */
    const size_t count = (is_weak ? 1 : 2) * enough < (float)all ? (size_t)enough : all;

    /* A strong tag shows its own timing, so the last packet's only saves it the search. */
    float remembered_doubt = INFINITY;
    struct cabc_line own = ANY_TAG;
    own.slope = remembered.slope;
    if (memory->credit >= (is_weak ? 1 : BELIEVED_PACKETS)) {
        follow(chips, trace, weight, count, &remembered, is_weak ? &remembered : &own);
        remembered_doubt = cabc_chips_doubt(chips);
        /* Edges elsewhere, or more doubt than noise leaves, mean another tag or a new trim. */
        if (distance(&chips->timing, &remembered, (double)all) < EDGE_REACH &&
            remembered_doubt < MOST_STRONG_DOUBT + 2 * expf(-snr / 2) &&
            !(is_weak && is_due_for_challenge(memory))) {
            return;
        }
        chips->amplitude = amplitude;
    }
    follow(chips, trace, weight, count, &ANY_TAG, &ANY_TAG);
    if (is_weak && cabc_chips_doubt(chips) > CLEARLY_LESS_DOUBT * remembered_doubt) {
        chips->amplitude = amplitude;
        follow(chips, trace, weight, count, &remembered, &remembered);
    }
}

void cabc_timing_remember(struct cabc_timing_memory *memory, const struct cabc_line *timing,
                          bool confirmed)
{
    if (confirmed) {
        memory->last = *timing;
        memory->credit = BELIEVED_PACKETS;
        memory->packets++;
    } else if (memory->credit > 0) {
        memory->credit--;
    }
}
