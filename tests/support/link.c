#include "support/link.h"

#include "base/numeric.h"
#include "receiver/waveforms.h"
#include "sim/simulation.h"
#include "support/air.h"
#include "waveform/tag_states.h"

#include <string.h>

#define BLOCK_SAMPLES 5000

struct bytes {
    uint8_t *data;
    size_t size;
    size_t room;
};

struct run {
    const struct cabc_config *config;
    struct link_damage damage;
    struct cabc_waveform_timing timing;
    double output_per_source_sample;
    struct bytes frames;
    struct bytes starts; /* of the frames in the output, each a uint64_t */
    struct bytes states;
    struct bytes air;
    size_t frame;       /* the last one heard */
    double bit_balance; /* right less wrong */
    double chip_balance;
    struct link_score score;
};

static void append(struct bytes *bytes, const void *more, size_t size)
{
    if (bytes->size + size >= bytes->room) {
        bytes->room = 4 * (bytes->size + size) + 1;
        uint8_t *data = realloc(bytes->data, bytes->room);
        require(data != NULL);
        bytes->data = data;
    }
    memcpy(bytes->data + bytes->size, more, size);
    bytes->size += size;
}

static void note_sent(const struct cabc_event *event, void *user)
{
    struct run *run = user;
    run->score.messages_sent += event->tag != NULL;
    if (event->frame != NULL) {
        append(&run->frames, event->frame->data, event->frame->length);
        append(&run->starts, &event->sample, sizeof event->sample);
        run->score.frames_sent++;
    }
}

static void note_states(const int8_t *states, size_t count, void *user)
{
    append(&((struct run *)user)->states, states, count);
}

static double start_of(const struct run *run, size_t frame)
{
    uint64_t start = 0;
    memcpy(&start, run->starts.data + frame * sizeof start, sizeof start);
    return (double)start;
}

static void score_frame(struct run *run, const struct cabc_event *event)
{
    const struct link_damage *damage = &run->damage;
    double start = (double)(event->sample + damage->late_start);
    start += start >= (double)damage->gap_at ? (double)damage->gap_samples : 0;
    run->frame = 0;
    for (size_t frame = 1; frame < run->score.frames_sent; frame++) {
        if (fabs(start_of(run, frame) - start) < fabs(start_of(run, run->frame) - start)) {
            run->frame = frame;
        }
    }
    const uint8_t *sent = run->frames.data + run->frame * event->frame->length;
    size_t errors = 0;
    for (size_t i = 0; i < event->frame->length; i++) {
        errors += __builtin_popcount(sent[i] ^ event->frame->data[i]);
    }
    assert_int_equal(event->frame->fcs_ok, errors == 0);
    run->bit_balance += 8.0 * event->frame->length - 2.0 * errors;
    run->score.frames_heard++;
    run->score.frames_right += errors == 0;
    run->score.last_frame = *event->frame;
    run->score.worst_sample_error =
        fmax(run->score.worst_sample_error, fabs(start_of(run, run->frame) - start));
}

static void score_estimates(struct run *run, const struct cabc_estimates *estimates)
{
    const double first =
        start_of(run, run->frame) / run->output_per_source_sample + run->timing.quiet_samples;
    for (size_t chip = 0; chip < estimates->chip_count; chip++) {
        const size_t middle =
            (size_t)(first + (CABC_TAG_LEAD_CHIPS + chip + 0.5) * run->timing.chip_samples);
        if (middle < run->states.size) {
            run->chip_balance +=
                (estimates->chips[chip] > 0) == ((int8_t)run->states.data[middle] > 0) ? 1 : -1;
        }
    }
    const size_t size = estimates->antennas * estimates->subcarriers * sizeof(float complex);
    if (size <= sizeof run->score.h_direct) {
        memcpy(run->score.h_direct, estimates->h_direct, size);
        memset(run->score.h_tag, 0, size);
        if (estimates->h_tag != NULL) {
            memcpy(run->score.h_tag, estimates->h_tag, size);
        }
    }
}

static void note_heard(const struct cabc_event *event, void *user)
{
    struct run *run = user;
    if (event->frame != NULL) {
        score_frame(run, event);
    } else if (event->estimates != NULL) {
        score_estimates(run, event->estimates);
    } else {
        const char *sent = run->config->tag.message;
        const bool right = run->config->channel.tag && event->tag->length == strlen(sent) &&
                           memcmp(event->tag->data, sent, strlen(sent)) == 0;
        run->score.messages_right += right;
        run->score.messages_wrong += !right;
        run->score.last_message = *event->tag;
    }
}

static void send(struct run *run, size_t sample_bytes)
{
    struct cabc_error error;
    const struct cabc_simulation_plan plan = {.truth = {note_sent, note_states, run}};
    struct cabc_simulation *simulation = cabc_simulation_create(run->config, &plan, &error);
    if (simulation == NULL) {
        fail_msg("%s", error.message);
    }
    run->output_per_source_sample = cabc_simulation_rate_hz(simulation) / run->timing.rate_hz /
                                    (1 + 1e-6 * run->config->channel.clock_ppm);
    static float complex block[BLOCK_SAMPLES * CABC_MAX_ANTENNAS];
    for (size_t count = BLOCK_SAMPLES; count == BLOCK_SAMPLES;) {
        require(cabc_simulate(simulation, block, BLOCK_SAMPLES, &count, NULL) == CABC_OK);
        append(&run->air, block, count * sample_bytes);
    }
    cabc_simulation_destroy(simulation);
}

static void receive(struct run *run, size_t sample_bytes)
{
    const struct link_damage *damage = &run->damage;
    const size_t before = CABC_MAX(damage->gap_at, damage->late_start);
    const size_t after = before + damage->gap_samples;
    const float *air = (const float *)run->air.data;
    const size_t floats = sample_bytes / sizeof *air;
    struct cabc_receiver *receiver = cabc_receiver_create(run->config, note_heard, run, NULL);
    require(receiver != NULL && after * sample_bytes <= run->air.size);
    cabc_receiver_want_estimates(receiver, true);
    cabc_receiver_push(receiver, air + damage->late_start * floats, before - damage->late_start);
    if (damage->gap_marked) {
        cabc_receiver_gap(receiver);
    }
    cabc_receiver_push(receiver, air + after * floats, run->air.size / sample_bytes - after);
    cabc_receiver_flush(receiver);
    cabc_receiver_destroy(receiver);
}

struct link_score run_link(const struct link_damage *damage, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    struct cabc_config *config = configure_as(format, arguments);
    va_end(arguments);
    struct run run = {.config = config,
                      .damage = damage != NULL ? *damage : (struct link_damage){0}};
    const struct cabc_waveform_timing *timing = &run.timing;
    require(cabc_waveform_of(config)->describe(config, &run.timing, NULL) == CABC_OK);
    const size_t sample_bytes = (size_t)config->general.channels * sizeof(float complex);
    send(&run, sample_bytes);
    receive(&run, sample_bytes);

    const double chips =
        ((double)timing->packet_samples - timing->quiet_samples) / timing->chip_samples -
        CABC_TAG_LEAD_CHIPS;
    run.score.source_ber = (1 - run.bit_balance / (8.0 * run.frames.size)) / 2;
    run.score.chip_ber = (1 - run.chip_balance / (chips * run.score.frames_sent)) / 2;
    free(run.frames.data);
    free(run.starts.data);
    free(run.states.data);
    free(run.air.data);
    cabc_config_destroy(config);
    return run.score;
}
