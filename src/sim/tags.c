#include "sim/tags.h"

#include "sim/tag_model.h"

struct cabc_simulated_tag {
    struct cabc_tag_model model;
    const struct cabc_tags *all;
    double level_db;
};

static void add_level(const struct cabc_event *event, void *user)
{
    const struct cabc_simulated_tag *tag = user;
    struct cabc_event completed = *event;
    struct cabc_tag_message message;
    if (event->type == CABC_EVENT_TAG) {
        message = *event->tag;
        message.level_db = tag->level_db;
        completed.tag = &message;
    }
    tag->all->handler(&completed, tag->all->user);
}

/* Only the difference of the two states carries data, so the tag's level is that of half of it.
 * Their mean joins the direct path. */
static struct cabc_reflector reflector_of(const struct cabc_config *config)
{
    const struct cabc_channel_config *channel = &config->channel;
    const double complex second = -cabc_from_db(channel->tag_mismatch_db / 2) *
                                  cexp(I * channel->tag_mismatch_deg * CABC_PI / 180);
    return (struct cabc_reflector){
        .level_db = channel->tag_level_db,
        .phase_deg =
            cabc_config_given(config, "channel.tag_phase_deg") ? channel->tag_phase_deg : NAN,
        .mean = (float complex)((1 + second) / (1 - second)),
    };
}

size_t cabc_tag_count(const struct cabc_config *config)
{
    return config->channel.tag ? CABC_MAX((size_t)config->channel.tags.count, 1) : 0;
}

enum cabc_status cabc_tag_settings(const struct cabc_config *config, size_t index,
                                   struct cabc_config *own, struct cabc_error *error)
{
    *own = *config;
    if (index > 0) {
        struct cabc_channel_config *channel = &own->channel;
        own->general.seed = cabc_seed_of_part(config->general.seed, index);
        struct cabc_draws draws = cabc_draws_of(own->general.seed, CABC_DRAWS_PLACEMENT);
        own->tag.id = (config->tag.id + (int64_t)index) % (UINT8_MAX + 1);
        channel->tag_level_db -=
            channel->tags_spread_db * (double)index / (double)(cabc_tag_count(config) - 1);
        channel->tag_clock_ppm += channel->tags_spread_ppm * (2 * cabc_draw_uniform(&draws) - 1);
        channel->tag_late_us += channel->tags_spread_us * (2 * cabc_draw_uniform(&draws) - 1);
    }
    return cabc_config_apply_tag(own, index, error);
}

static enum cabc_status open_switch_file(struct cabc_tags *tags, const struct cabc_config *config,
                                         const struct cabc_source_info *source,
                                         struct cabc_error *error)
{
    tags->switch_file = cabc_switch_file_open(config->channel.switch_file, error);
    if (tags->switch_file == NULL) {
        return CABC_FAILED;
    }
    if (!tags->wants_truth) {
        return CABC_OK;
    }
    tags->switch_truth =
        cabc_switch_truth_create(config, source->rate_hz, add_level, &tags->tags[0], error);
    return tags->switch_truth != NULL ? CABC_OK : CABC_FAILED;
}

static enum cabc_status open_tag(struct cabc_tags *tags, size_t index,
                                 const struct cabc_config *config,
                                 const struct cabc_source_info *source, struct cabc_error *error)
{
    struct cabc_simulated_tag *tag = &tags->tags[index];
    tags->reflectors[index] = reflector_of(config);
    tag->all = tags;
    tag->level_db = config->channel.tag_level_db;
    if (index == 0 && config->channel.switch_file[0] != '\0') {
        return open_switch_file(tags, config, source, error);
    }
    const enum cabc_status status =
        cabc_tag_model_init(&tag->model, config, source, add_level, tag, error);
    if (status == CABC_OK && index > 0) {
        /* Tags are not switched on together. */
        cabc_tag_model_resume(&tag->model, (uint16_t)config->general.seed);
    }
    return status;
}

enum cabc_status cabc_tags_open(struct cabc_tags *tags, const struct cabc_config *config,
                                const struct cabc_source_info *source, struct cabc_arena *arena,
                                struct cabc_error *error)
{
    tags->count = cabc_tag_count(config);
    tags->take_turns = config->channel.tags_take_turns && tags->count > 1;
    if (tags->take_turns && config->source.file[0] != '\0') {
        return CABC_FAIL(error, CABC_INVALID,
                         "channel.tags_take_turns counts the packets of our own transmitter; on a "
                         "recording, set channel.tag_miss instead");
    }
    tags->reflectors = cabc_arena_alloc(arena, tags->count + 1, sizeof *tags->reflectors);
    tags->tags = cabc_arena_alloc(arena, tags->count + 1, sizeof *tags->tags);
    enum cabc_status status = arena->failed ? CABC_OUT_OF_MEMORY(error) : CABC_OK;
    for (size_t k = 0; k < tags->count && status == CABC_OK; k++) {
        struct cabc_config own;
        status = cabc_tag_settings(config, k, &own, error);
        status = status != CABC_OK ? status : open_tag(tags, k, &own, source, error);
    }
    return status;
}

void cabc_tags_close(struct cabc_tags *tags)
{
    cabc_switch_file_close(tags->switch_file);
    cabc_switch_truth_destroy(tags->switch_truth);
}

double cabc_tags_power(const struct cabc_tags *tags)
{
    double power = 0;
    for (size_t k = 0; k < tags->count; k++) {
        power += cabc_from_db(tags->reflectors[k].level_db);
    }
    return power;
}

bool cabc_tags_listens(const struct cabc_tags *tags, size_t tag, size_t count)
{
    if (tag == 0 && tags->switch_file != NULL) {
        return tags->switch_truth != NULL;
    }
    const bool its_turn = !tags->take_turns || (tags->packets - 1) % tags->count == tag;
    return its_turn && !cabc_tag_model_asleep(&tags->tags[tag].model, count);
}

enum cabc_status cabc_tags_switch(struct cabc_tags *tags, size_t tag, const float complex *incident,
                                  size_t count, int8_t *states, struct cabc_error *error)
{
    if (tag == 0 && tags->switch_file != NULL) {
        const enum cabc_status status =
            cabc_switch_file_read(tags->switch_file, states, count, error);
        if (status == CABC_OK && tags->switch_truth != NULL) {
            cabc_switch_truth_hear(tags->switch_truth, incident, states, count);
        }
        return status;
    }
    cabc_tag_model_run(&tags->tags[tag].model, incident, count, states);
    return CABC_OK;
}
