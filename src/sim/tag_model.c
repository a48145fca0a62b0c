#include "sim/tag_model.h"

#include "core/settings.h"

#include <string.h>

#define MAX_BURST_CHIPS 16384 /* twice the longest Wi-Fi packet */

/* The firmware notices a fall at its next chip edge, and accepts a rise this much later. */
static const double TURNAROUND_US = 1.65;

static void start_schedule(struct cabc_tag_model *tag)
{
    cabc_tag_schedule_start(&tag->schedule, cabc_tag_interval_ms(&tag->config), tag->queue.repeats,
                            (uint8_t)tag->config.id, (uint16_t)tag->queued);
    tag->queue.chained = tag->schedule.interval_ms == 0;
    tag->next_tick = tag->queue.chained ? INFINITY : tag->tick;
    if (!tag->queue.chained && tag->queued == 0) {
        tag->queued = CABC_TAG_FIRST_SELDOM_SEQ;
        tag->sent = CABC_TAG_FIRST_SELDOM_SEQ;
    }
}

enum cabc_status cabc_tag_model_init(struct cabc_tag_model *tag, const struct cabc_config *config,
                                     const struct cabc_source_info *source,
                                     cabc_event_handler *handler, void *user,
                                     struct cabc_error *error)
{
    if (config->tag.mode == CABC_TAG_UART || config->tag.mode == CABC_TAG_ADC) {
        return CABC_FAIL(error, CABC_INVALID,
                         "the tag model has no UART or ADC; run that tag.mode in cabc-tagsim, and "
                         "pass its switch file with --switch");
    }
    const struct cabc_channel_config *channel = &config->channel;
    const double per_us = 1e-6 * source->rate_hz;
    const double chip = cabc_chip_samples(source) * (1 + 1e-6 * config->tag.clock_trim_ppm) /
                        (1 + 1e-6 * channel->tag_clock_ppm);
    *tag = (struct cabc_tag_model){
        .config = config->tag,
        .envelope = cabc_envelope_for(config, source),
        .draws = cabc_draws_of(config->general.seed, CABC_DRAWS_TAG),
        .chip = chip,
        .late = channel->tag_late_us * per_us,
        .lead = CABC_TAG_LEAD_CHIPS * chip +
                (channel->tag_late_us - config->tag.delay_trim_us) * per_us,
        .turnaround = CABC_MIN(TURNAROUND_US * per_us, chip / 2),
        .tick = 1e3 * CABC_TAG_TICK_MS * per_us / (1 + 1e-6 * channel->tag_clock_ppm),
        .gap_needed = chip,
        .jitter = channel->tag_jitter_us * per_us,
        .miss = channel->tag_miss,
        .handler = handler,
        .user = user,
        .sending = config->tag.mode == CABC_TAG_SQUARE,
        .state = 1,
    };
    cabc_tag_queue_reset(&tag->queue, (uint8_t)config->tag.repeats);
    start_schedule(tag);
    return CABC_OK;
}

void cabc_tag_model_resume(struct cabc_tag_model *tag, uint64_t number)
{
    tag->queued = number;
    tag->sent = number;
    start_schedule(tag);
    if (tag->schedule.interval_ms > 0) {
        tag->next_tick *= cabc_draw_uniform(&tag->draws);
        tag->schedule.wake_ms =
            (int32_t)(tag->schedule.interval_ms * cabc_draw_uniform(&tag->draws));
        tag->schedule.nominal_ms = tag->schedule.wake_ms;
    }
}

static struct cabc_tag_payload payload_of(const struct cabc_tag_model *tag, uint64_t number)
{
    struct cabc_tag_payload payload = {0};
    if (tag->config.mode == CABC_TAG_PRBS) {
        payload.length = (uint8_t)tag->config.prbs_length;
        cabc_prbs((uint16_t)number, payload.data, payload.length);
    } else {
        payload.length = (uint8_t)strlen(tag->config.message);
        memcpy(payload.data, tag->config.message, payload.length);
    }
    return payload;
}

static void begin_burst(struct cabc_tag_model *tag, uint64_t now)
{
    for (; tag->queue.count < CABC_TAG_QUEUE_DEPTH; tag->queued++) {
        const struct cabc_tag_payload payload = payload_of(tag, tag->queued);
        struct cabc_tag_entry *entry = cabc_tag_queue_vacancy(&tag->queue);
        cabc_tag_entry_fill(entry, (uint8_t)tag->config.id, (uint16_t)tag->queued, &payload);
        cabc_tag_queue_add(&tag->queue, entry);
    }
    cabc_tag_burst_begin(&tag->queue, &tag->cursor);
    tag->first_edge =
        (double)now + tag->lead + tag->jitter * (2 * cabc_draw_uniform(&tag->draws) - 1);
    tag->chips = 0;
    tag->sending = true;
}

/* Reports the chips of a burst, if it was long enough to carry a block. */
static void report_burst(const struct cabc_tag_model *tag, size_t symbols)
{
    const unsigned spreading = (unsigned)tag->config.spreading;
    float chips[MAX_BURST_CHIPS];
    struct cabc_burst burst = {.id = (int)tag->config.id, .spreading = spreading, .chips = chips};
    struct cabc_tag_cursor cursor;
    cabc_tag_burst_begin(&tag->queue, &cursor);
    for (int8_t state; symbols > 0 && burst.chip_count < MAX_BURST_CHIPS &&
                       (state = cabc_tag_next_symbol(&cursor)) != 0;
         symbols--) {
        for (unsigned i = 0; i < spreading; i++) {
            chips[burst.chip_count++] = (float)(i % 2 == 0 ? state : -state);
        }
    }
    if (tag->handler != NULL &&
        burst.chip_count / spreading >= CABC_TAG_HEADER_SYMBOLS + CABC_TAG_BLOCK_SYMBOLS) {
        tag->handler(&(struct cabc_event){.type = CABC_EVENT_BURST,
                                          .sample = tag->last_edge,
                                          .burst = &burst},
                     tag->user);
    }
}

static void end_burst(struct cabc_tag_model *tag, uint64_t now)
{
    const double chips = floor(((double)now + tag->late - tag->first_edge) / tag->chip + 0.5);
    const double symbols = CABC_CLAMP(chips / (double)tag->config.spreading, 0, UINT16_MAX);
    report_burst(tag, (size_t)symbols);
    const uint8_t repeats_left = tag->queue.repeats_left;
    uint8_t finished = cabc_tag_burst_end(&tag->queue, (uint16_t)symbols);
    if (finished > 0 || tag->queue.repeats_left != repeats_left) {
        cabc_tag_schedule_copy_sent(&tag->schedule, finished > 0);
    }
    for (; finished > 0; finished--) {
        const struct cabc_tag_payload payload = payload_of(tag, tag->sent);
        const struct cabc_tag_message message = {.id = (unsigned)tag->config.id,
                                                 .seq = (uint16_t)tag->sent++,
                                                 .data = payload.data,
                                                 .length = payload.length};
        if (tag->handler != NULL) {
            tag->handler(&(struct cabc_event){.type = CABC_EVENT_TAG,
                                              .sample = tag->last_edge,
                                              .tag = &message},
                         tag->user);
        }
    }
    tag->sending = false;
    tag->state = 1;
}

static void next_chip(struct cabc_tag_model *tag)
{
    const bool inside_symbol = tag->chips++ % (uint64_t)tag->config.spreading != 0;
    if (inside_symbol || tag->config.mode == CABC_TAG_SQUARE) {
        tag->state = (int8_t)-tag->state;
        return;
    }
    tag->state = cabc_tag_next_symbol(&tag->cursor);
    if (tag->state == 0) {
        tag->state = 1;
        tag->chips = UINT32_MAX; /* no further edge in this burst */
    }
}

/* Writes the states of the next `count` samples, during which the comparator does not change. */
static void hold(struct cabc_tag_model *tag, size_t count, int8_t *states)
{
    const uint64_t end = tag->position + count;
    while (tag->position < end) {
        const double edge =
            tag->sending ? floor(tag->first_edge + (double)tag->chips * tag->chip + 0.5) : INFINITY;
        const uint64_t until =
            edge < (double)end ? (uint64_t)CABC_MAX(edge, (double)tag->position) : end;
        memset(states, tag->state, until - tag->position);
        states += until - tag->position;
        tag->position = until;
        if (until < end) {
            next_chip(tag);
        }
    }
}

/* The comparator has changed at the present sample. */
static void take_edge(struct cabc_tag_model *tag)
{
    const uint64_t now = tag->position;
    if (tag->sending) {
        end_burst(tag, now);
        const double elapsed = (double)now + tag->late - tag->first_edge;
        const double to_next_edge = ceil(elapsed / tag->chip) * tag->chip - elapsed;
        tag->gap_needed = CABC_MAX(tag->chip, to_next_edge + tag->turnaround);
    } else if (!tag->envelope.high) {
        tag->gap_needed = tag->chip;
    } else if (tag->schedule.activity != CABC_TAG_SENDING) {
        cabc_tag_schedule_packet_passed(&tag->schedule);
    } else if ((double)(now - tag->last_edge) >= tag->gap_needed &&
               cabc_draw_uniform(&tag->draws) >= tag->miss) {
        begin_burst(tag, now);
    }
    tag->last_edge = now;
}

/* It wakes only at a tick, and its detector is given a chip to settle before that. */
bool cabc_tag_model_asleep(const struct cabc_tag_model *tag, size_t count)
{
    return tag->config.mode != CABC_TAG_SQUARE && !cabc_tag_schedule_listens(&tag->schedule) &&
           (double)(tag->position + count) + tag->chip < tag->next_tick;
}

void cabc_tag_model_run(struct cabc_tag_model *tag, const float complex *samples, size_t count,
                        int8_t *states)
{
    if (tag->config.mode == CABC_TAG_SQUARE) {
        hold(tag, count, states);
        return;
    }
    const bool silent = samples == NULL || cabc_tag_model_asleep(tag, count);
    for (size_t done = 0; done < count;) {
        if ((double)tag->position >= tag->next_tick) {
            tag->next_tick += tag->tick;
            cabc_tag_schedule_tick(&tag->schedule);
            cabc_tag_schedule_message_ready(&tag->schedule);
            continue;
        }
        const size_t span =
            (size_t)CABC_MIN(ceil(tag->next_tick - (double)tag->position), (double)(count - done));
        const size_t steady =
            cabc_envelope_run(&tag->envelope, silent ? NULL : samples + done, span);
        hold(tag, steady, states + done);
        done += steady;
        if (steady < span) {
            take_edge(tag);
            hold(tag, 1, states + done++);
        }
    }
}
