#include "sim/simulation.h"

#include "base/arena.h"
#include "core/mode.h"
#include "dsp/resampler.h"
#include "sim/channel/impairments.h"
#include "sim/channel/propagation.h"
#include "sim/tags.h"

#include <string.h>

struct cabc_simulation {
    struct cabc_arena arena;
    struct cabc_truth_sink truth;
    double snr_db;
    double clock_ppm;
    size_t antennas;
    double rate_hz;
    double outputs_per_sample;

    struct cabc_source *source;
    struct cabc_tags tags;
    struct cabc_propagation *channel;
    struct cabc_resampler *resampler;
    struct cabc_impairments impairments;

    struct cabc_source_segment segment; /* what is left of it */
    uint64_t heard;                     /* samples that cabc_simulate_incident has given */
    uint64_t source_end;                /* UINT64_MAX until the source has ended */
    float complex *arrived[CABC_MAX_ANTENNAS];
    float complex *resampled[CABC_MAX_ANTENNAS];
    float complex *output;
    size_t output_count;
    size_t output_taken;
    bool ended;
};

/* A segment without the samples that only fill or drain the channel's filters. */
struct span {
    size_t first;
    size_t count;
};

static void report_truth(const struct cabc_event *event, void *user)
{
    const struct cabc_simulation *simulation = user;
    struct cabc_event resampled = *event;
    resampled.sample = (uint64_t)llround((double)event->sample * simulation->outputs_per_sample);
    if (simulation->truth.event != NULL) {
        simulation->truth.event(&resampled, simulation->truth.user);
    }
}

static void report_frames(struct cabc_simulation *simulation,
                          const struct cabc_source_segment *segment)
{
    const struct cabc_waveform_timing *timing = segment->timing;
    const double level_db = cabc_source_info(simulation->source)->level_db[segment->transmitter];
    struct cabc_frame frame = timing->frame;
    frame.length = timing->frame_bytes;
    frame.fcs_ok = true;
    frame.snr_db = simulation->snr_db + level_db;
    frame.power_dbfs = 2 * cabc_to_db(simulation->impairments.gain) + level_db;
    frame.cfo_hz = cabc_propagation_cfo_hz(simulation->channel, segment->transmitter);
    frame.clock_ppm = simulation->clock_ppm;
    frame.samples = (uint64_t)((double)timing->packet_samples * simulation->outputs_per_sample);
    for (size_t i = 0; i < timing->frames_per_packet; i++) {
        frame.data = segment->frames + i * frame.length;
        report_truth(&(struct cabc_event){.type = CABC_EVENT_FRAME,
                                          .sample = segment->position,
                                          .frame = &frame},
                     simulation);
    }
}

static enum cabc_status plan_rates(struct cabc_simulation *simulation,
                                   const struct cabc_config *config, double rate_hz,
                                   struct cabc_error *error)
{
    const struct cabc_source_info *source = cabc_source_info(simulation->source);
    const struct cabc_resampling resampling = {
        .in_hz = source->rate_hz * (1 + 1e-6 * config->channel.clock_ppm),
        .out_hz = rate_hz > 0 ? rate_hz : source->rate_hz,
        .occupied_hz = source->timing.occupied_hz,
        .antennas = (size_t)config->general.channels,
    };
    simulation->rate_hz = resampling.out_hz;
    simulation->outputs_per_sample = resampling.out_hz / resampling.in_hz;
    if (resampling.out_hz <= resampling.occupied_hz) {
        return CABC_FAIL(
            error, CABC_INVALID,
            "a rate of %g MS/s cannot hold this waveform, which is %.3g MHz wide; raise --rate",
            resampling.out_hz / 1e6, resampling.occupied_hz / 1e6);
    }
    size_t room = CABC_SEGMENT_SAMPLES;
    if (resampling.in_hz != resampling.out_hz) {
        simulation->resampler = cabc_resampler_create(&resampling, cabc_simd_best(), error);
        if (simulation->resampler == NULL) {
            return CABC_FAILED;
        }
        room = cabc_resampler_room(simulation->resampler, CABC_SEGMENT_SAMPLES);
    }
    room += CABC_KERNEL_STEP;
    for (size_t m = 0; m < resampling.antennas; m++) {
        simulation->arrived[m] = cabc_arena_alloc(
            &simulation->arena, CABC_SEGMENT_SAMPLES + CABC_KERNEL_STEP, sizeof(float complex));
        simulation->resampled[m] =
            cabc_arena_alloc(&simulation->arena, room, sizeof(float complex));
    }
    simulation->output =
        cabc_arena_alloc(&simulation->arena, room * resampling.antennas, sizeof(float complex));
    return simulation->arena.failed ? CABC_OUT_OF_MEMORY(error) : CABC_OK;
}

/* For a real transmitter: an output for each transmit antenna, up to `most`. */
static bool wire_outputs(struct cabc_config *config, const struct cabc_source_info *source,
                         size_t most, struct cabc_error *error)
{
    if (source->streams > most) {
        cabc_error_set(error, CABC_INVALID,
                       "these packets have %zu spatial streams, and the radio transmits on %zu "
                       "channel%s; choose a rate with fewer",
                       source->streams, most, most > 1 ? "s" : "");
        return false;
    }
    config->general.channels = (int64_t)CABC_MIN(source->antennas, most);
    return true;
}

static bool build(struct cabc_simulation *simulation, struct cabc_config *config,
                  const struct cabc_simulation_plan *plan, struct cabc_error *error)
{
    simulation->source = cabc_source_create(config, plan->endless, error);
    if (simulation->source == NULL ||
        (plan->bare && !wire_outputs(config, cabc_source_info(simulation->source),
                                     CABC_MAX(plan->max_antennas, 1), error)) ||
        plan_rates(simulation, config, plan->rate_hz > 0 ? plan->rate_hz : config->general.rate_hz,
                   error) != CABC_OK) {
        return false;
    }
    const struct cabc_source_info *source = cabc_source_info(simulation->source);
    struct cabc_tags *tags = &simulation->tags;
    *tags = (struct cabc_tags){
        .wants_truth = plan->truth.event != NULL, .handler = report_truth, .user = simulation};
    if (cabc_tags_open(tags, config, source, &simulation->arena, error) != CABC_OK) {
        return false;
    }
    simulation->channel = cabc_propagation_create(config, source, tags->reflectors, tags->count,
                                                  &simulation->arena, error);
    cabc_impairments_init(&simulation->impairments, config, cabc_tags_power(tags),
                          simulation->rate_hz);
    simulation->antennas = (size_t)config->general.channels;
    simulation->source_end = UINT64_MAX;
    simulation->snr_db = config->channel.snr_db;
    simulation->clock_ppm = config->channel.clock_ppm;
    return simulation->channel != NULL;
}

/* Leaves nothing between the source and the output but the resampler and the usual gain. */
static void strip_channel(struct cabc_config *config, size_t max_antennas)
{
    config->channel = (struct cabc_channel_config){.paths = 1, .snr_db = 300, .wired = true};
    config->source.transmitters = 1;
    config->source.antennas = CABC_MIN(config->source.antennas, (int64_t)max_antennas);
    const struct cabc_key *key = NULL;
    for (size_t i = 0; (key = cabc_config_key_at(i)) != NULL; i++) {
        config->given[i] &= strncmp(key->name, "channel.", strlen("channel.")) != 0;
    }
}

struct cabc_simulation *cabc_simulation_create(const struct cabc_config *config,
                                               const struct cabc_simulation_plan *plan,
                                               struct cabc_error *error)
{
    struct cabc_arena arena = {0};
    struct cabc_simulation *simulation = cabc_arena_alloc(&arena, 1, sizeof *simulation);
    if (simulation == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    simulation->arena = arena;
    simulation->truth = plan->truth;
    struct cabc_config settings = *config;
    if (plan->bare) {
        strip_channel(&settings, CABC_MAX(plan->max_antennas, 1));
    }
    if (plan->external_tag) {
        settings.general.channels = 1;
        settings.channel.tag = true;
        settings.channel.tags = (struct cabc_groups){0};
        settings.channel.switch_file[0] = '\0';
        settings.tag.mode = CABC_TAG_MESSAGE;
    }
    if (!build(simulation, &settings, plan, error)) {
        cabc_simulation_destroy(simulation);
        return NULL;
    }
    return simulation;
}

void cabc_simulation_destroy(struct cabc_simulation *simulation)
{
    if (simulation != NULL) {
        cabc_source_destroy(simulation->source);
        cabc_tags_close(&simulation->tags);
        cabc_resampler_destroy(simulation->resampler);
        cabc_arena_free(&simulation->arena);
    }
}

const struct cabc_source *cabc_simulation_source(const struct cabc_simulation *simulation)
{
    return simulation->source;
}

size_t cabc_simulation_antennas(const struct cabc_simulation *simulation)
{
    return simulation->antennas;
}

double cabc_simulation_rate_hz(const struct cabc_simulation *simulation)
{
    return simulation->rate_hz;
}

void cabc_simulation_wind_down(struct cabc_simulation *simulation)
{
    cabc_source_wind_down(simulation->source);
}

static struct span span_of(const struct cabc_simulation *simulation,
                           const struct cabc_source_segment *segment, size_t latency)
{
    const uint64_t start = segment->position;
    const uint64_t first = CABC_CLAMP(latency, start, start + segment->count);
    const uint64_t last =
        simulation->source_end == UINT64_MAX ? UINT64_MAX : simulation->source_end + latency;
    const uint64_t end = CABC_CLAMP(last, first, start + segment->count);
    return (struct span){(size_t)(first - start), (size_t)(end - first)};
}

static enum cabc_status next_segment(struct cabc_simulation *simulation, struct cabc_error *error)
{
    struct cabc_source_segment *segment = &simulation->segment;
    if (simulation->source_end != UINT64_MAX) {
        return CABC_OK;
    }
    const enum cabc_status status = cabc_source_next(simulation->source, segment, error);
    if (status == CABC_OK && segment->count == 0) {
        /* Silence follows, for as long as the channel's latency. */
        simulation->source_end = segment->position;
        *segment =
            (struct cabc_source_segment){.count = 2 * cabc_propagation_latency(simulation->channel),
                                         .position = segment->position};
    }
    if (status == CABC_OK && segment->frames != NULL) {
        report_frames(simulation, segment);
        simulation->tags.packets++;
    }
    return status;
}

/* Puts the source's next piece on the air. It has no samples at the end. */
static enum cabc_status send_piece(struct cabc_simulation *simulation,
                                   struct cabc_source_segment *piece, struct cabc_error *error)
{
    struct cabc_source_segment *rest = &simulation->segment;
    const enum cabc_status status = rest->count == 0 ? next_segment(simulation, error) : CABC_OK;
    if (status != CABC_OK) {
        return status;
    }
    *piece = *rest;
    piece->count = CABC_MIN(rest->count, cabc_propagation_piece_samples(simulation->channel));
    rest->samples = rest->samples != NULL ? rest->samples + piece->count : NULL;
    rest->position += piece->count;
    rest->count -= piece->count;
    rest->frames = NULL;
    cabc_propagation_send(simulation->channel, piece);
    return CABC_OK;
}

static const float complex *incident_at(struct cabc_simulation *simulation, size_t tag,
                                        struct span span)
{
    const float complex *incident = cabc_propagation_incident(simulation->channel, tag);
    return incident != NULL ? incident + span.first : NULL;
}

static enum cabc_status switch_tags(struct cabc_simulation *simulation,
                                    const struct cabc_source_segment *piece,
                                    struct cabc_error *error)
{
    struct cabc_tags *tags = &simulation->tags;
    const struct span span =
        span_of(simulation, piece, cabc_propagation_latency(simulation->channel));
    int8_t states[CABC_SEGMENT_SAMPLES];
    memset(states, 1, piece->count);
    for (size_t tag = tags->count; tag-- > 0;) {
        const float complex *heard =
            cabc_tags_listens(tags, tag, span.count) ? incident_at(simulation, tag, span) : NULL;
        const enum cabc_status status =
            cabc_tags_switch(tags, tag, heard, span.count, states + span.first, error);
        if (status != CABC_OK) {
            return status;
        }
        cabc_propagation_reflect(simulation->channel, tag, states);
    }
    /* The loop ended on the first tag, so these are its states. */
    if (simulation->truth.states != NULL) {
        simulation->truth.states(states + span.first, span.count, simulation->truth.user);
    }
    return CABC_OK;
}

enum cabc_status cabc_simulate_incident(struct cabc_simulation *simulation,
                                        struct cabc_source_segment *heard, struct cabc_error *error)
{
    const size_t latency = cabc_propagation_latency(simulation->channel);
    struct cabc_source_segment piece;
    do {
        const enum cabc_status status = send_piece(simulation, &piece, error);
        if (status != CABC_OK) {
            return status;
        }
        const struct span span = span_of(simulation, &piece, latency);
        *heard = (struct cabc_source_segment){.samples = incident_at(simulation, 0, span),
                                              .antennas = 1,
                                              .count = span.count,
                                              .position = simulation->heard};
        simulation->heard += span.count;
        cabc_propagation_receive(simulation->channel, simulation->arrived);
    } while (heard->count == 0 && piece.count > 0);
    return CABC_OK;
}

/* Takes the source's next piece all the way to the output. */
static enum cabc_status advance(struct cabc_simulation *simulation, struct cabc_error *error)
{
    struct cabc_source_segment piece;
    enum cabc_status status = send_piece(simulation, &piece, error);
    status = status != CABC_OK ? status : switch_tags(simulation, &piece, error);
    if (status != CABC_OK) {
        return status;
    }
    const bool sounded = cabc_propagation_receive(simulation->channel, simulation->arrived);

    const struct span span =
        span_of(simulation, &piece, 2 * cabc_propagation_latency(simulation->channel));
    const float complex *arrived[CABC_MAX_ANTENNAS];
    for (size_t m = 0; m < simulation->antennas; m++) {
        arrived[m] = simulation->arrived[m] + span.first;
    }
    const float complex *const *signal = sounded ? arrived : NULL;
    simulation->ended = piece.count == 0;
    simulation->output_count = span.count;
    simulation->output_taken = 0;
    if (simulation->resampler != NULL) {
        simulation->output_count =
            simulation->ended
                ? cabc_resampler_flush(simulation->resampler, simulation->resampled)
                : cabc_resample(simulation->resampler, signal, span.count, simulation->resampled);
        signal = (const float complex *const *)simulation->resampled;
    }
    cabc_impairments_run(&simulation->impairments, signal, simulation->output_count,
                         simulation->output);
    return CABC_OK;
}

enum cabc_status cabc_simulate(struct cabc_simulation *simulation, float complex *samples,
                               size_t capacity, size_t *count, struct cabc_error *error)
{
    const size_t antennas = simulation->antennas;
    for (*count = 0;;) {
        const size_t taken =
            CABC_MIN(capacity - *count, simulation->output_count - simulation->output_taken);
        memcpy(samples + *count * antennas,
               simulation->output + simulation->output_taken * antennas,
               taken * antennas * sizeof *samples);
        simulation->output_taken += taken;
        *count += taken;
        if (*count == capacity || simulation->ended) {
            return CABC_OK;
        }
        const enum cabc_status status = advance(simulation, error);
        if (status != CABC_OK) {
            return status;
        }
    }
}
