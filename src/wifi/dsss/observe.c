#include "wifi/dsss/observe.h"

#include <string.h>

enum {
    /* The shortest stretches that are worth their templates' noise, in microseconds. */
    LEAST_BARKER_STRETCH = 64,
    LEAST_CCK_STRETCH = 192,
};

/* Templates that change linearly follow this many samples of drift to within -45 dB. */
static const double MOST_STRETCH_DRIFT = 0.3;

/* Fitting CCK's many templates costs as much as demodulating it. It is done where the trained pulse
 * leaves 1.3 dB more than the preamble's fit did, but no more than aliasing can amount to. */
static const float TOLERATED_MISFIT = 1.35f;
static const float MOST_ALIASING = 0.2f;

/* The observation's edge_leak on Barker symbols. Up to 0.04 was measured, with a tag whose clock is
 * exact. */
static const float BARKER_EDGE_LEAK = 0.05f;

void cabc_dsss_observer_init(struct cabc_dsss_observer *observer,
                             const struct cabc_dsss_packet *packet, struct cabc_arena *arena)
{
    observer->packet = packet;
    cabc_dsss_shaper_init(&observer->shaper, &packet->input);
    cabc_dsss_replica_init(&observer->replica, packet->antennas, arena);
    observer->chips = cabc_arena_alloc(arena, packet->antennas, sizeof *observer->chips);
    float complex *source = cabc_arena_alloc(
        arena, CABC_DELAY_REACH + DSSS_MOST_FITTED_SAMPLES + DSSS_RENDERED_AFTER, sizeof *source);
    observer->source = source != NULL ? source + CABC_DELAY_REACH : NULL;
}

void cabc_dsss_observer_start(struct cabc_dsss_observer *observer, size_t symbols)
{
    const struct cabc_dsss_packet *packet = observer->packet;
    observer->symbols = symbols - symbols % 2;
    observer->usual_misfit = packet->misfit;
    observer->replica.first = 0;
    observer->replica.count = 0;
    memset(observer->source - CABC_DELAY_REACH, 0, CABC_DELAY_REACH * sizeof *observer->source);
    for (size_t m = 0; m < packet->antennas && cabc_dsss_is_cck(packet->sync.mode.rate); m++) {
        cabc_dsss_interpolate(&observer->shaper, &packet->input, packet->chip_response[m],
                              &observer->chips[m]);
    }
}

static float mean_misfit(const struct cabc_dsss_observer *observer)
{
    float sum = 0;
    for (size_t m = 0; m < observer->packet->antennas; m++) {
        sum += observer->replica.misfit[m];
    }
    return sum / (float)observer->packet->antennas;
}

static void rebuild_cck(struct cabc_dsss_observer *observer, const double delay[2])
{
    const struct cabc_dsss_packet *packet = observer->packet;
    struct cabc_dsss_replica *replica = &observer->replica;
    for (size_t m = 0; m < packet->antennas; m++) {
        cabc_dsss_wave_templates(&observer->chips[m], true, delay, replica->templates[m]);
    }
    cabc_dsss_replica_adopt(replica, packet);
    const float misfit = mean_misfit(observer);
    if (misfit > TOLERATED_MISFIT * observer->usual_misfit && misfit < MOST_ALIASING &&
        replica->count >= LEAST_BARKER_STRETCH) {
        cabc_dsss_replica_fit(replica, packet);
        observer->usual_misfit = fmaxf(observer->usual_misfit, mean_misfit(observer));
    }
}

static void rebuild_source(struct cabc_dsss_observer *observer, const double delay[2])
{
    const struct cabc_dsss_replica *replica = &observer->replica;
    const struct cabc_dsss_shaper *shaper = &observer->shaper;
    struct cabc_dsss_templates line[2];
    cabc_dsss_wave_templates(replica->by_chips ? &shaper->own_chip : &shaper->own_symbol,
                             replica->by_chips, delay, line);
    cabc_dsss_replica_render_real(replica, observer->packet->input.dsss, line, observer->source);
}

/* Equal stretches, as long as the drift allows. A CCK packet's Barker preamble gets one of its own,
 * which is cheaper to fit. */
static size_t stretch_length(const struct cabc_dsss_packet *packet, size_t first, size_t end)
{
    const size_t symbols = end - first;
    const size_t barker = cabc_dsss_head_symbols(&packet->sync.mode) - DSSS_FIT_STEP;
    if (cabc_dsss_is_cck(packet->sync.mode.rate) && first == 0) {
        return CABC_MIN(barker, symbols);
    }
    const double least =
        cabc_dsss_is_cck(packet->sync.mode.rate) ? LEAST_CCK_STRETCH : LEAST_BARKER_STRETCH;
    const double allowed =
        MOST_STRETCH_DRIFT / (DSSS_SYMBOL_SAMPLES * fabs(packet->delay.slope) + CABC_TINY);
    const double stretches = ceil((double)symbols / fmin(fmax(allowed, least), DSSS_MOST_FITTED));
    const size_t length = DSSS_FIT_STEP * (size_t)ceil((double)symbols / stretches / DSSS_FIT_STEP);
    return CABC_MIN(length, symbols);
}

bool cabc_dsss_observer_next(struct cabc_dsss_observer *observer)
{
    const struct cabc_dsss_packet *packet = observer->packet;
    struct cabc_dsss_replica *replica = &observer->replica;
    const size_t first = replica->first + replica->count;
    if (first == observer->symbols) {
        return false;
    }
    float complex *margin = observer->source - CABC_DELAY_REACH;
    memmove(margin, margin + replica->count * DSSS_SYMBOL_SAMPLES,
            CABC_DELAY_REACH * sizeof *margin);

    const size_t count = stretch_length(packet, first, observer->symbols);
    const double early = cabc_dsss_delay_at(packet, (double)(first * DSSS_SYMBOL_SAMPLES));
    const double late = cabc_dsss_delay_at(packet, (double)((first + count) * DSSS_SYMBOL_SAMPLES));
    const double whole = round((early + late) / 2);
    const double delay[2] = {early - whole, late - whole};
    cabc_dsss_replica_read(replica, packet, first, count, (int64_t)whole);
    if (replica->by_chips) {
        rebuild_cck(observer, delay);
    } else {
        cabc_dsss_replica_fit(replica, packet);
    }
    cabc_dsss_replica_clean(replica, packet);
    rebuild_source(observer, delay);
    return true;
}

void cabc_dsss_observe(struct cabc_dsss_observer *observer, size_t symbols,
                       struct cabc_observation *observation)
{
    const struct cabc_dsss_mode *mode = &observer->packet->sync.mode;
    const struct cabc_dsss_replica *replica = &observer->replica;
    const size_t barker_symbols =
        cabc_dsss_is_cck(mode->rate) ? cabc_dsss_head_symbols(mode) : symbols;
    observation->edge_leak = BARKER_EDGE_LEAK * (float)barker_symbols / (float)symbols;
    cabc_dsss_observer_start(observer, symbols);
    while (cabc_dsss_observer_next(observer)) {
        /* Numbered by the source's clock, which skips or repeats a sample now and then. */
        struct cabc_stretch stretch = {
            .first = replica->first * DSSS_SYMBOL_SAMPLES,
            .count = replica->count * DSSS_SYMBOL_SAMPLES,
            .source = {observer->source},
        };
        for (size_t m = 0; m < observer->packet->antennas; m++) {
            stretch.received[m] = replica->received[m];
            stretch.direct[m] = replica->direct[m];
        }
        cabc_observation_add(observation, &stretch, 1);
    }
}
