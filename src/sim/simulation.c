#include "sim/simulation.h"

#include "base/arena.h"
#include "dsp/resampler.h"
#include "sim/front_end.h"
#include "sim/paths.h"
#include "sim/switch_file.h"
#include "sim/tag_model.h"

#include <string.h>

struct cabc_simulation {
    struct cabc_arena arena;
    struct cabc_witness witness;
    struct cabc_frame frame; /* what the truth of every frame has in common */
    double tag_level_db;
    double rate_hz;
    double outputs_per_sample;

    struct cabc_source *source;
    struct cabc_switch_file *switch_file;
    struct cabc_tag_model tag;
    struct cabc_paths paths;
    struct cabc_resampler *resampler;
    struct cabc_sim_front_end front_end;

    int8_t states[CABC_SEGMENT_SAMPLES];
    float complex *arrived[CABC_MAX_ANTENNAS];
    float complex *resampled[CABC_MAX_ANTENNAS];
    float complex *output;
    size_t output_count;
    size_t output_taken;
    bool ended;
};

static void tell(const struct cabc_simulation *simulation, struct cabc_event event)
{
    event.sample = (uint64_t)llround((double)event.sample * simulation->outputs_per_sample);
    if (simulation->witness.event != NULL) {
        simulation->witness.event(&event, simulation->witness.user);
    }
}

static void tell_message(const struct cabc_event *event, void *user)
{
    const struct cabc_simulation *simulation = user;
    struct cabc_tag_message message = *event->tag;
    message.level_db = simulation->tag_level_db;
    tell(simulation,
         (struct cabc_event){.type = CABC_EVENT_TAG, .sample = event->sample, .tag = &message});
}

static void tell_frames(const struct cabc_simulation *simulation,
                        const struct cabc_segment *segment)
{
    struct cabc_frame frame = simulation->frame;
    for (size_t i = 0; i < cabc_source_info(simulation->source)->timing.frames_per_packet; i++) {
        frame.data = segment->frames + i * frame.length;
        tell(simulation, (struct cabc_event){.type = CABC_EVENT_FRAME,
                                             .sample = segment->position,
                                             .frame = &frame});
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
    cabc_paths_init(&simulation->paths, config, source);
    cabc_sim_front_end_init(&simulation->front_end, config, simulation->rate_hz);
    memset(simulation->states, 1, sizeof simulation->states);
    simulation->tag_level_db = config->channel.tag_level_db;
    simulation->frame = source->timing.frame;
    simulation->frame.length = source->timing.frame_bytes;
    simulation->frame.fcs_ok = true;
    simulation->frame.snr_db = config->channel.snr_db;
    simulation->frame.cfo_hz = config->channel.cfo_hz;
    simulation->frame.clock_ppm = config->channel.clock_ppm;
    simulation->frame.power_dbfs = 2 * cabc_to_db(simulation->front_end.gain);
    simulation->frame.samples =
        (uint64_t)((double)source->timing.packet_samples * simulation->outputs_per_sample);
    if (!config->channel.tag) {
        return true;
    }
    if (config->channel.switch_file[0] != '\0') {
        simulation->switch_file = cabc_switch_file_open(config->channel.switch_file, error);
        return simulation->switch_file != NULL;
    }
    return cabc_tag_model_init(&simulation->tag, config, source, tell_message, simulation, error) ==
           CABC_OK;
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
    simulation->witness = plan->witness;
    if (!build(simulation, config, plan, error)) {
        cabc_simulation_destroy(simulation);
        return NULL;
    }
    return simulation;
}

void cabc_simulation_destroy(struct cabc_simulation *simulation)
{
    if (simulation != NULL) {
        cabc_source_destroy(simulation->source);
        cabc_switch_file_close(simulation->switch_file);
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

static enum cabc_status switch_tag(struct cabc_simulation *simulation,
                                   const struct cabc_segment *segment, struct cabc_error *error)
{
    enum cabc_status status = CABC_OK;
    if (simulation->switch_file != NULL) {
        status = cabc_switch_file_read(simulation->switch_file, simulation->states, segment->count,
                                       error);
    } else if (simulation->paths.has_tag) {
        cabc_tag_model_run(&simulation->tag, segment->samples, segment->count, simulation->states);
    }
    if (status == CABC_OK && simulation->witness.states != NULL) {
        simulation->witness.states(simulation->states, segment->count, simulation->witness.user);
    }
    return status;
}

/* Takes the source's next segment all the way to the output. */
static enum cabc_status advance(struct cabc_simulation *simulation, struct cabc_error *error)
{
    struct cabc_segment segment;
    enum cabc_status status = cabc_source_next(simulation->source, &segment, error);
    status = status != CABC_OK ? status : switch_tag(simulation, &segment, error);
    if (status != CABC_OK) {
        return status;
    }
    if (segment.frames != NULL) {
        tell_frames(simulation, &segment);
    }
    cabc_paths_carry(&simulation->paths, &segment, simulation->states, simulation->arrived);

    const float complex *const *signal = (const float complex *const *)simulation->arrived;
    simulation->ended = segment.count == 0;
    simulation->output_count = segment.count;
    simulation->output_taken = 0;
    if (simulation->resampler != NULL) {
        simulation->output_count =
            simulation->ended ? cabc_resampler_flush(simulation->resampler, simulation->resampled)
                              : cabc_resample(simulation->resampler, signal, segment.count,
                                              simulation->resampled);
        signal = (const float complex *const *)simulation->resampled;
    }
    cabc_sim_front_end_run(&simulation->front_end, signal, simulation->output_count,
                           simulation->output);
    return CABC_OK;
}

enum cabc_status cabc_simulate(struct cabc_simulation *simulation, float complex *samples,
                               size_t capacity, size_t *count, struct cabc_error *error)
{
    const size_t antennas = simulation->paths.antennas;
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
