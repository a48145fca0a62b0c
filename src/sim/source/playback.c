#include "sim/source/playback.h"

#include "base/arena.h"
#include "base/numeric.h"
#include "dsp/kernels.h"

/* The start of the recording is held in memory, to be measured before it is played. */
static const size_t HEAD_SAMPLES = 1 << 22;

struct cabc_playback {
    struct cabc_arena arena;
    struct cabc_iq_reader *reader;
    float complex dc;
    float complex *head;
    size_t head_count;
    size_t head_played;
    bool all_in_head;
    uint64_t passes_left;
    uint64_t position;
    uint64_t end;
    float complex samples[CABC_SEGMENT_SAMPLES + CABC_KERNEL_STEP];
};

/* Reads until the buffer is full or the recording ends, so that blocks never depend on a pipe. */
static enum cabc_status fill(struct cabc_iq_reader *reader, float complex *samples, size_t capacity,
                             size_t *count, struct cabc_error *error)
{
    struct cabc_iq_block block = {0};
    for (*count = 0; *count < capacity && !block.ended; *count += block.count) {
        const enum cabc_status status =
            cabc_iq_read_float(reader, samples + *count, capacity - *count, &block, error);
        if (status != CABC_OK) {
            return status;
        }
    }
    for (size_t i = 0; i < *count; i++) {
        samples[i] = isfinite(cabc_power(samples[i])) ? samples[i] : 0;
    }
    return CABC_OK;
}

struct cabc_iq_reader *cabc_playback_open_recording(const struct cabc_config *config,
                                                    struct cabc_error *error)
{
    /* The key `channels` counts the simulated antennas, not the recording's. */
    const char *path = config->source.file;
    struct cabc_config single = *config;
    single.general.channels = 1;
    return cabc_iq_open(&path, 1, &single, error);
}

static enum cabc_status read_head(struct cabc_playback *playback, const struct cabc_config *config,
                                  struct cabc_source_info *info, struct cabc_error *error)
{
    const char *path = config->source.file;
    playback->reader = cabc_playback_open_recording(config, error);
    if (playback->reader == NULL) {
        return CABC_FAILED;
    }
    const struct cabc_iq_info *recording = cabc_iq_info(playback->reader);
    if (recording->channels != 1) {
        return CABC_FAIL(error, CABC_INVALID, "%s has %zu channels, and a source has one", path,
                         recording->channels);
    }
    info->rate_hz = recording->rate_hz > 0 ? recording->rate_hz : info->timing.rate_hz;
    playback->head = cabc_arena_alloc(&playback->arena, HEAD_SAMPLES, sizeof *playback->head);
    if (playback->head == NULL) {
        return CABC_OUT_OF_MEMORY(error);
    }
    const enum cabc_status status =
        fill(playback->reader, playback->head, HEAD_SAMPLES, &playback->head_count, error);
    if (status != CABC_OK) {
        return status;
    }
    playback->all_in_head = playback->head_count < HEAD_SAMPLES;

    const size_t block = (size_t)CABC_MAX(cabc_chip_samples(info) / 2, 4);
    if (!cabc_measure_levels(playback->head, playback->head_count, block,
                             cabc_correlation_lags(&config->channel), &info->levels)) {
        return CABC_OUT_OF_MEMORY(error);
    }
    if (!(info->levels.power > 0)) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s: no signal in its first %zu samples; a source must hold packets", path,
                         playback->head_count);
    }
    playback->dc = info->levels.dc;
    return CABC_OK;
}

struct cabc_playback *cabc_playback_create(const struct cabc_config *config, bool endless,
                                           struct cabc_source_info *info, struct cabc_error *error)
{
    struct cabc_arena arena = {0};
    struct cabc_playback *playback = cabc_arena_alloc(&arena, 1, sizeof *playback);
    if (playback == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    playback->arena = arena;
    if (read_head(playback, config, info, error) != CABC_OK) {
        cabc_playback_destroy(playback);
        return NULL;
    }
    const uint64_t duration = (uint64_t)llround(config->source.duration_s * info->rate_hz);
    const bool counted = cabc_config_given(config, "source.passes") || !(endless || duration > 0);
    playback->passes_left = counted ? (uint64_t)config->source.passes : UINT64_MAX;
    playback->end = duration > 0 ? duration : UINT64_MAX;
    info->samples = duration > 0 || !counted
                        ? duration
                        : playback->passes_left * cabc_iq_info(playback->reader)->samples;
    return playback;
}

void cabc_playback_destroy(struct cabc_playback *playback)
{
    if (playback != NULL) {
        cabc_iq_close(playback->reader);
        cabc_arena_free(&playback->arena);
    }
}

/* Returns no samples at the end of a pass. */
static enum cabc_status read_on(struct cabc_playback *playback, size_t wanted, size_t *count,
                                struct cabc_error *error)
{
    const float complex *from = playback->head + playback->head_played;
    *count = CABC_MIN(wanted, playback->head_count - playback->head_played);
    playback->head_played += *count;
    enum cabc_status status = CABC_OK;
    if (*count == 0 && !playback->all_in_head) {
        from = playback->samples;
        status = fill(playback->reader, playback->samples, wanted, count, error);
    }
    for (size_t i = 0; i < *count; i++) {
        playback->samples[i] = from[i] - playback->dc;
    }
    return status;
}

enum cabc_status cabc_playback_next(struct cabc_playback *playback,
                                    struct cabc_source_segment *segment, struct cabc_error *error)
{
    const size_t wanted =
        (size_t)CABC_MIN(playback->end - playback->position, CABC_SEGMENT_SAMPLES);
    *segment = (struct cabc_source_segment){
        .samples = playback->samples, .antennas = 1, .position = playback->position};
    enum cabc_status status = read_on(playback, wanted, &segment->count, error);
    if (status == CABC_OK && segment->count == 0 && wanted > 0 && playback->passes_left > 1) {
        playback->passes_left--;
        if (playback->all_in_head) {
            playback->head_played = 0;
        } else {
            status = cabc_iq_rewind(playback->reader, error);
        }
        status = status != CABC_OK ? status : read_on(playback, wanted, &segment->count, error);
    }
    playback->position += segment->count;
    return status;
}

const struct cabc_iq_reader *cabc_playback_reader(const struct cabc_playback *playback)
{
    return playback->reader;
}

void cabc_playback_stop(struct cabc_playback *playback)
{
    playback->end = playback->position;
}
