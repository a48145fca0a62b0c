#include "wifi/dsss/observe.h"

#include <string.h>

enum {
    /* The shortest stretches that are worth their templates' noise, in microseconds. */
    LEAST_BARKER_STRETCH = 64,
    LEAST_CCK_STRETCH = 192,
};

/* Templates that change linearly follow this many samples of drift to within -45 dB. */
static const double MOST_STRETCH_DRIFT = 0.3;

/* Measured: up to 0.04, with a tag whose clock is exact. */
static const float BARKER_EDGE_LEAK = 0.05f;

void cabc_dsss_observer_init(struct cabc_dsss_observer *observer, struct cabc_arena *arena)
{
    for (int i = 0; i < 2 * DSSS_WAVE_LEAD_TICKS; i++) {
        observer->chip[i] = cabc_dsss_pulse(i - DSSS_WAVE_LEAD_TICKS);
        observer->symbol[i] = 0;
        for (int k = 0; k < DSSS_SYMBOL_CHIPS; k++) {
            observer->symbol[i] += cabc_dsss_barker[k] *
                                   cabc_dsss_pulse(i - DSSS_WAVE_LEAD_TICKS - k * DSSS_CHIP_TICKS);
        }
    }
    observer->source = cabc_arena_alloc(
        arena, CABC_DELAY_REACH + DSSS_MOST_FITTED * DSSS_SYMBOL_SAMPLES + DSSS_ROW,
        sizeof(float complex));
}

/* Adds the source's templates at one end of the stretch to their mean and their change. */
static void add_templates(const struct cabc_dsss_observer *observer,
                          const struct cabc_dsss_replica *replica, double delay, float end,
                          struct cabc_dsss_templates line[2])
{
    const float *wave = replica->by_chips ? observer->chip : observer->symbol;
    const ptrdiff_t spacing = DSSS_CHIP_TICKS * (replica->by_chips ? 1 : DSSS_SYMBOL_CHIPS);
    const ptrdiff_t before = replica->by_chips ? DSSS_CHIPS_BEFORE : DSSS_SYMBOLS_BEFORE;
    const double ticks = DSSS_WAVE_LEAD_TICKS - CABC_CLAMP(delay, -2, 2) * DSSS_SAMPLE_TICKS;
    const float between = (float)(ticks - floor(ticks));
    for (size_t k = 0; k < replica->regressors.width; k++) {
        const float *at = wave + (ptrdiff_t)ticks + (before - (ptrdiff_t)k) * spacing;
        for (size_t i = 0; i < DSSS_SYMBOL_SAMPLES; i++, at += DSSS_SAMPLE_TICKS) {
            const float half = (at[0] + between * (at[1] - at[0])) / 2;
            line[0].row[k][i] += half;
            line[1].row[k][i] += half * end;
        }
    }
}

/* Renders the stretch, whose samples were read `whole` samples late, and a symbol more. */
static void rebuild_source(const struct cabc_dsss_observer *observer,
                           const struct cabc_dsss_packet *packet,
                           const struct cabc_dsss_replica *replica, int64_t whole,
                           float complex *source)
{
    struct cabc_dsss_templates line[2] = {0};
    for (size_t end = 0; end < 2; end++) {
        const size_t time = (replica->first + end * replica->count) * DSSS_SYMBOL_SAMPLES;
        add_templates(observer, replica, cabc_dsss_delay_at(packet, (double)time) - (double)whole,
                      end == 0 ? -1 : 1, line);
    }
    cabc_dsss_replica_render(replica, packet->input.dsss, line, source);
    struct cabc_dsss_rows next = replica->regressors;
    next.at += next.count * next.stride;
    next.count = 1;
    packet->input.dsss->synthesise(next, line, 1, source + replica->count * DSSS_SYMBOL_SAMPLES);
}

/* Equal stretches, as long as the drift allows. */
static size_t stretch_length(const struct cabc_dsss_packet *packet, size_t symbols)
{
    const double least =
        packet->sync.mode.rate > CABC_DSSS_2_MBPS ? LEAST_CCK_STRETCH : LEAST_BARKER_STRETCH;
    const double allowed =
        MOST_STRETCH_DRIFT / (DSSS_SYMBOL_SAMPLES * fabs(packet->delay.slope) + CABC_TINY);
    const double stretches = ceil((double)symbols / fmin(fmax(allowed, least), DSSS_MOST_FITTED));
    return DSSS_FIT_STEP * (size_t)ceil((double)symbols / stretches / DSSS_FIT_STEP);
}

void cabc_dsss_observe(const struct cabc_dsss_observer *observer,
                       const struct cabc_dsss_packet *packet, size_t symbols,
                       struct cabc_dsss_replica *replica, struct cabc_observation *observation)
{
    float complex *source = observer->source + CABC_DELAY_REACH;
    memset(observer->source, 0, CABC_DELAY_REACH * sizeof *source);
    symbols -= symbols % 2;
    const size_t barker_symbols = packet->sync.mode.rate > CABC_DSSS_2_MBPS
                                      ? cabc_dsss_head_symbols(&packet->sync.mode)
                                      : symbols;
    observation->edge_leak = BARKER_EDGE_LEAK * (float)barker_symbols / (float)symbols;
    for (size_t first = 0; first < symbols; first += replica->count) {
        const size_t count = CABC_MIN(stretch_length(packet, symbols - first), symbols - first);
        const double middle = ((double)first + (double)count / 2) * DSSS_SYMBOL_SAMPLES;
        const int64_t whole = lround(cabc_dsss_delay_at(packet, middle));
        cabc_dsss_replica_fit(replica, packet, first, count, whole);
        cabc_dsss_replica_clean(replica, packet);
        rebuild_source(observer, packet, replica, whole, source);

        /* Numbered by the source's clock, which skips or repeats a sample now and then. */
        struct cabc_stretch stretch = {
            .first = first * DSSS_SYMBOL_SAMPLES,
            .count = count * DSSS_SYMBOL_SAMPLES,
            .source = {source},
        };
        for (size_t m = 0; m < packet->antennas; m++) {
            stretch.received[m] = replica->received[m];
            stretch.direct[m] = replica->direct[m];
        }
        cabc_observation_add(observation, &stretch);
        memmove(observer->source, observer->source + stretch.count,
                CABC_DELAY_REACH * sizeof *source);
    }
}
