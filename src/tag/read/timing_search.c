#include "tag/read/timing_search.h"

#include "base/numeric.h"

enum {
    EXTENSIONS = 2, /* slopes that are tried on either side */
};

/* Edges are tried this far apart, out to so many standard deviations of the prior. */
static const double STEP = 1.0 / CABC_TIMING_PLACES;
static const double SIGMAS = 2.3;

struct cabc_timing_table cabc_tabulate_timing(const struct cabc_chips *chips,
                                              const struct cabc_trace *trace, cabc_axes weight)
{
    const size_t places = (size_t)((cabc_trace_end(trace) + 0.5f) * CABC_TIMING_PLACES);
    return (struct cabc_timing_table){chips, chips->room.timing,
                                      chips->detector->score_places(chips, trace, weight, places)};
}

static float likelihood(const struct cabc_timing_table *table, double offset, double slope,
                        size_t count)
{
    const size_t spreading = table->chips->spreading;
    const size_t first =
        cabc_symbol_end(CABC_MAX(table->chips->first, CABC_TAG_LEAD_CHIPS) - 1, spreading);
    const float origin = (float)(offset / STEP + 0.5);
    const float pace = (float)((1 + slope) / STEP);
    float sum = 0;
    for (int n = (int)first; n + (int)CABC_MAX(spreading, 2) <= (int)count; n += (int)spreading) {
        /* A slow tag has fewer symbols, and must not lose by that. */
        const int place = CABC_MIN((int)(origin + pace * (float)n), (int)table->places - 1);
        sum += place >= 0 ? table->score[place] : 0;
    }
    return sum;
}

struct cabc_line cabc_search_timing(const struct cabc_timing_table *table,
                                    const struct cabc_line *prior, size_t count)
{
    const double slope_step = 2 * STEP / (double)count;
    const int offsets = (int)(SIGMAS * sqrt(prior->offset_variance) / STEP + 0.5);
    const int slopes = (int)(SIGMAS * sqrt(prior->slope_variance) / slope_step);
    struct cabc_line best = *prior;
    double best_score = -INFINITY;
    for (int i = -offsets; i <= offsets; i++) {
        for (int j = -slopes; j <= slopes; j++) {
            const double offset = i * STEP;
            const double slope = j * slope_step;
            const struct cabc_line timing = {prior->offset + offset, prior->slope + slope, 0, 0, 0};
            const double score = likelihood(table, timing.offset, timing.slope, count) -
                                 offset * offset / (2 * prior->offset_variance) -
                                 slope * slope / (2 * prior->slope_variance);
            if (score > best_score) {
                best_score = score;
                best = timing;
            }
        }
    }
    return best;
}

struct cabc_line cabc_extend_timing(const struct cabc_timing_table *table,
                                    const struct cabc_line *timing, size_t known, size_t count)
{
    const double middle = (double)known / 2;
    struct cabc_line best = *timing;
    double best_score = -INFINITY;
    for (int i = -EXTENSIONS; i <= EXTENSIONS; i++) {
        const double turn = i * 2 * STEP / ((double)count - middle);
        const struct cabc_line tried = {timing->offset - turn * middle, timing->slope + turn, 0, 0,
                                        0};
        const double score = likelihood(table, tried.offset, tried.slope, count) - 2 * i * i;
        if (score > best_score) {
            best_score = score;
            best = tried;
        }
    }
    return best;
}
