#include "tag/read/chips.h"

#include "base/numeric.h"

#include <string.h>

enum {
    MOST_SPREADING = 16,
};

/* Detection with the wrong spreading factor shrinks the odds until they tell no factor from
 * another. They are scaled back up to those of the weakest tag that could be read. */
static const float LEAST_MEAN_SQUARE_LLR = 0.7f;

/* Larger odds are scaled down, or rounding would hide the small differences between the factors. */
static const float MOST_MEAN_SQUARE_LLR = 1e3f;

/* A tag seldom changes its spreading factor: about once in e^this packets. */
static const float SAME_SPREADING_LLR = 7;

/* Most tags do not spread. */
static const float UNSPREAD_LLR = 3;

/* Two tags can have the same header and much the same message, but never this much of the chips. */
static const float GHOST_SHARE = 0.85f;

static struct cabc_chip_room allocate_room(size_t chips, struct cabc_arena *arena)
{
    return (struct cabc_chip_room){
        .value = cabc_arena_alloc(arena, chips, sizeof(cabc_axes)),
        .energy = cabc_arena_alloc(arena, chips, sizeof(float)),
        .wander = cabc_arena_alloc(arena, chips, sizeof(cabc_axes)),
        .wander_variance = cabc_arena_alloc(arena, chips, sizeof(cabc_axes)),
        .measured = cabc_arena_alloc(arena, chips, sizeof(cabc_axes)),
        .precision = cabc_arena_alloc(arena, chips, sizeof(cabc_axes)),
        .later_information = cabc_arena_alloc(arena, chips, sizeof(cabc_axes)),
        .later_precision = cabc_arena_alloc(arena, chips, sizeof(cabc_axes)),
        .timing = cabc_arena_alloc(arena, 2 * chips * CABC_TIMING_PLACES, sizeof(float)),
    };
}

void cabc_chips_init(struct cabc_chips *chips, size_t capacity, const struct cabc_chips *first,
                     struct cabc_arena *arena)
{
    const size_t entries = capacity + CABC_CHIP_SLACK;
    *chips = (struct cabc_chips){
        .detector = CABC_SIMD_PICK(cabc_chip_detector, cabc_simd_best()),
        .row_kernels = CABC_SIMD_PICK(cabc_row_kernels, cabc_simd_best()),
        .capacity = capacity,
        .room = first != NULL ? first->room : allocate_room(entries, arena),
        .llr = cabc_arena_alloc(arena, entries, sizeof *chips->llr),
        .mean = cabc_arena_alloc(arena, entries, sizeof *chips->mean),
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
    cabc_axis_sums before = cabc_trace_until(trace, cabc_chip_edge(timing, chips->first));
    for (size_t n = chips->first; n < count; n++) {
        const cabc_axis_sums after = cabc_trace_until(trace, cabc_chip_edge(timing, n + 1));
        const float energy = CABC_MAX(cabc_energy_of(after - before), least_energy);
        chips->room.energy[n] = energy;
        chips->room.value[n] = (after - before) / energy;
        before = after;
    }
    chips->count = count;
}

/* Within a chip, the tag's share of the running totals is a line over the running energy. Before
 * the first chip and after the last, those go on. */
void cabc_chips_cancel(const struct cabc_chips *chips, cabc_axes amplitude,
                       struct cabc_trace *trace)
{
    cabc_axis_sums *totals = trace->totals;
    const float slices = (float)trace->slices;
    float offset = 0;
    size_t i = 1;
    for (size_t n = 0; n < chips->count; n++) {
        const float edge = n + 1 < chips->count ? cabc_chip_edge(&chips->timing, n + 1) : INFINITY;
        const float place = (edge - trace->start) * trace->slices_per_chip;
        const float energy = cabc_energy_of(cabc_trace_until(trace, edge));
        const cabc_axes base = amplitude * offset;
        const cabc_axes slope = amplitude * chips->mean[n];
        for (const size_t last = (unsigned)CABC_CLAMP(place, 0, slices); i <= last; i++) {
            totals[i] -= base + slope * cabc_energy_of(totals[i]);
        }
        offset += (chips->mean[n] - chips->mean[n + 1]) * energy;
    }
}

unsigned cabc_likeliest_spreading(const struct cabc_chips *chips, const float *llr, size_t count,
                                  unsigned expected)
{
    float *symbol = chips->room.timing;
    /* A tag that has nothing more to say rests, which no spreading factor explains. */
    while (count > 1 && llr[count - 1] * llr[count - 2] > 0) {
        count--;
    }
    /* With every other sign changed, each doubling adds up neighbours. */
    const float squares = cabc_series_dot(chips->row_kernels, llr, llr, count) + CABC_TINY;
    const float inverse = (float)count / squares;
    float scale =
        sqrtf(CABC_CLAMP(1, LEAST_MEAN_SQUARE_LLR * inverse, MOST_MEAN_SQUARE_LLR * inverse));
    for (size_t n = 0; n < count; n++, scale = -scale) {
        symbol[n] = scale * llr[n];
    }
    unsigned best = 1;
    float best_score = -INFINITY;
    for (unsigned spreading = 1; spreading <= MOST_SPREADING; spreading *= 2) {
        const float score = chips->detector->score_symbols(symbol, count) +
                            (spreading == expected ? SAME_SPREADING_LLR : 0) +
                            (spreading == 1 ? UNSPREAD_LLR : 0);
        if (score > best_score &&
            (count > CABC_TAG_HEADER_SYMBOLS / 2 || spreading == CABC_MAX(expected, 1))) {
            best_score = score;
            best = spreading;
        }
        for (size_t i = 0; i < count; i += 2) {
            symbol[i / 2] = symbol[i] + symbol[i + 1];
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
    const float *mean = chips->mean + chips->first;
    const size_t count = chips->count - chips->first;
    return 1 - cabc_series_dot(chips->row_kernels, mean, mean, count) / (float)count;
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
