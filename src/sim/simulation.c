#include "sim/simulation.h"

#include "base/arena.h"
#include "dsp/resampler.h"
#include "sim/air.h"
#include "sim/front_end.h"
#include "sim/tags.h"

#include <string.h>

struct cabc_simulation {
    struct cabc_arena arena;
    struct cabc_truth_sink truth;
    struct cabc_frame frame; /* what the truth of every frame has in common */
    size_t antennas;
    double rate_hz;
    double outputs_per_sample;

    struct cabc_source *source;
    struct cabc_tags tags;
    struct cabc_air *air;
    struct cabc_resampler *resampler;
    struct cabc_sim_front_end front_end;

    uint64_t source_end; /* once it has come */
    float complex *arrived[CABC_MAX_ANTENNAS];
    float complex *resampled[CABC_MAX_ANTENNAS];
    float complex *output;
    size_t output_count;
    size_t output_taken;
    bool ended;
};

/* The part of a segment that counts, where the signal lags. */
struct span {
    size_t first;
    size_t count;
};

static void tell(const struct cabc_event *event, void *user)
{
    const struct cabc_simulation *simulation = user;
    struct cabc_event told = *event;
    told.sample = (uint64_t)llround((double)event->sample * simulation->outputs_per_sample);
    if (simulation->truth.event != NULL) {
        simulation->truth.event(&told, simulation->truth.user);
    }
}

static void tell_frames(struct cabc_simulation *simulation, const struct cabc_segment *segment)
{
    const struct cabc_source_info *source = cabc_source_info(simulation->source);
    struct cabc_frame frame = simulation->frame;
    frame.snr_db += source->level_db[segment->transmitter];
    frame.power_dbfs += source->level_db[segment->transmitter];
    frame.cfo_hz = cabc_air_cfo_hz(simulation->air, segment->transmitter);
    for (size_t i = 0; i < source->timing.frames_per_packet; i++) {
        frame.data = segment->frames + i * frame.length;
        tell(&(struct cabc_event){.type = CABC_EVENT_FRAME,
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
    for (size_t m = 0; m < resampling.antennas; m++) {
        simulation->arrived[m] =
            cabc_arena_alloc(&simulation->arena, CABC_SEGMENT_SAMPLES, sizeof(float complex));
        simulation->resampled[m] =
            cabc_arena_alloc(&simulation->arena, room, sizeof(float complex));
    }
    simulation->output =
        cabc_arena_alloc(&simulation->arena, room * resampling.antennas, sizeof(float complex));
    return simulation->arena.failed ? CABC_OUT_OF_MEMORY(error) : CABC_OK;
}

static bool build(struct cabc_simulation *simulation, const struct cabc_config *config,
                  const struct cabc_simulation_plan *plan, struct cabc_error *error)
{
    simulation->source = cabc_source_create(config, plan->endless, error);
    if (simulation->source == NULL ||
        plan_rates(simulation, config, plan->rate_hz > 0 ? plan->rate_hz : config->general.rate_hz,
                   error) != CABC_OK) {
        return false;
    }
    const struct cabc_source_info *source = cabc_source_info(simulation->source);
    struct cabc_tags *tags = &simulation->tags;
    *tags = (struct cabc_tags){.handler = tell, .user = simulation};
    if (cabc_tags_open(tags, config, source, &simulation->arena, error) != CABC_OK) {
        return false;
    }
    simulation->air =
        cabc_air_create(config, source, tags->reflectors, tags->count, &simulation->arena, error);
    cabc_sim_front_end_init(&simulation->front_end, config, cabc_tags_power(tags),
                            simulation->rate_hz);
    simulation->antennas = (size_t)config->general.channels;
    simulation->source_end = UINT64_MAX;
    simulation->frame = source->timing.frame;
    simulation->frame.length = source->timing.frame_bytes;
    simulation->frame.fcs_ok = true;
    simulation->frame.snr_db = config->channel.snr_db;
    simulation->frame.clock_ppm = config->channel.clock_ppm;
    simulation->frame.power_dbfs = 2 * cabc_to_db(simulation->front_end.gain);
    simulation->frame.samples =
        (uint64_t)((double)source->timing.packet_samples * simulation->outputs_per_sample);
    return simulation->air != NULL;
}

/* Leaves nothing between the source and the output but the resampler and the usual gain. */
static void strip_channel(struct cabc_config *config)
{
    config->channel = (struct cabc_channel_config){.paths = 1, .snr_db = 300};
    config->source.transmitters = 1;
    config->general.channels = 1;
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
        strip_channel(&settings);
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

double cabc_simulation_rate_hz(const struct cabc_simulation *simulation)
{
    return simulation->rate_hz;
}

void cabc_simulation_wind_down(struct cabc_simulation *simulation)
{
    cabc_source_wind_down(simulation->source);
}

static struct span span_of(const struct cabc_simulation *simulation,
                           const struct cabc_segment *segment, size_t latency)
{
    const uint64_t start = segment->position;
    const uint64_t first = CABC_CLAMP(latency, start, start + segment->count);
    const uint64_t last = simulation->source_end + CABC_MIN(latency, ~simulation->source_end);
    const uint64_t end = CABC_CLAMP(last, first, start + segment->count);
    return (struct span){(size_t)(first - start), (size_t)(end - first)};
}

static enum cabc_status reflect(struct cabc_simulation *simulation, size_t tag,
                                const struct cabc_segment *piece, struct cabc_error *error)
{
    const struct span span = span_of(simulation, piece, cabc_air_latency(simulation->air));
    const float complex *incident = cabc_air_incident(simulation->air, tag);
    int8_t states[CABC_SEGMENT_SAMPLES];
    memset(states, 1, piece->count);
    const enum cabc_status status =
        cabc_tags_switch(&simulation->tags, tag, incident != NULL ? incident + span.first : NULL,
                         span.count, states + span.first, error);
    if (status == CABC_OK && tag == 0 && simulation->truth.states != NULL) {
        simulation->truth.states(states + span.first, span.count, simulation->truth.user);
    }
    cabc_air_reflect(simulation->air, tag, states);
    return status;
}

static enum cabc_status carry(struct cabc_simulation *simulation,
                              const struct cabc_segment *segment, struct cabc_error *error)
{
    enum cabc_status status = CABC_OK;
    struct cabc_segment piece = *segment;
    for (size_t done = 0; done < segment->count && status == CABC_OK; done += piece.count) {
        piece.samples = segment->samples + done;
        piece.position = segment->position + done;
        piece.count = CABC_MIN(segment->count - done, cabc_air_piece_samples(simulation->air));
        piece.frames = done == 0 ? segment->frames : NULL;
        cabc_air_send(simulation->air, &piece);
        for (size_t k = 0; k < simulation->tags.count && status == CABC_OK; k++) {
            status = reflect(simulation, k, &piece, error);
        }
        float complex *out[CABC_MAX_ANTENNAS];
        for (size_t m = 0; m < simulation->antennas; m++) {
            out[m] = simulation->arrived[m] + done;
        }
        cabc_air_receive(simulation->air, out);
    }
    return status;
}

/* After the source's end comes one segment of silence, as long as the air's latency. */
static enum cabc_status next_segment(struct cabc_simulation *simulation,
                                     struct cabc_segment *segment, struct cabc_error *error)
{
    static const float complex silence[CABC_MAX_TAPS];
    *segment = (struct cabc_segment){0};
    if (simulation->source_end != UINT64_MAX) {
        return CABC_OK;
    }
    const enum cabc_status status = cabc_source_next(simulation->source, segment, error);
    if (status == CABC_OK && segment->count == 0) {
        simulation->source_end = segment->position;
        *segment = (struct cabc_segment){.samples = silence,
                                         .count = 2 * cabc_air_latency(simulation->air),
                                         .position = segment->position,
                                         .transmitter = segment->transmitter};
    }
    return status;
}

static void tell_rest(const struct cabc_simulation *simulation, const struct cabc_segment *segment)
{
    int8_t states[CABC_SEGMENT_SAMPLES];
    memset(states, 1, segment->count);
    simulation->truth.states(states,
                             span_of(simulation, segment, cabc_air_latency(simulation->air)).count,
                             simulation->truth.user);
}

/* Takes the source's next segment all the way to the output. */
static enum cabc_status advance(struct cabc_simulation *simulation, struct cabc_error *error)
{
    struct cabc_segment segment;
    enum cabc_status status = next_segment(simulation, &segment, error);
    if (status == CABC_OK && segment.frames != NULL) {
        tell_frames(simulation, &segment);
    }
    status = status != CABC_OK ? status : carry(simulation, &segment, error);
    if (status != CABC_OK) {
        return status;
    }
    if (simulation->tags.count == 0 && simulation->truth.states != NULL) {
        tell_rest(simulation, &segment);
    }
    const struct span span = span_of(simulation, &segment, 2 * cabc_air_latency(simulation->air));
    const float complex *arrived[CABC_MAX_ANTENNAS];
    for (size_t m = 0; m < simulation->antennas; m++) {
        arrived[m] = simulation->arrived[m] + span.first;
    }
    const float complex *const *signal = arrived;
    simulation->ended = segment.count == 0;
    simulation->output_count = span.count;
    simulation->output_taken = 0;
    if (simulation->resampler != NULL) {
        simulation->output_count =
            simulation->ended
                ? cabc_resampler_flush(simulation->resampler, simulation->resampled)
                : cabc_resample(simulation->resampler, signal, span.count, simulation->resampled);
        signal = (const float complex *const *)simulation->resampled;
    }
    cabc_sim_front_end_run(&simulation->front_end, signal, simulation->output_count,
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
