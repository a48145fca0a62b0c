#include "support/trial.h"

#include "base/numeric.h"
#include "core/format.h"
#include "sim/simulation.h"
#include "support/air.h"

#include <string.h>
#include <zlib.h>

enum {
    BLOCK_SAMPLES = 4096,
    CHIP_SAMPLES = 80,
    /* The receiver is never further behind than this. */
    KEPT_FRAMES = 256,
    KEPT_STATES = 1 << 18,
};

struct draw {
    const struct cabc_config *config;
    struct trial_score *score;
    uint32_t digests[KEPT_FRAMES];
    int8_t states[KEPT_STATES];
    uint64_t state_count;
    bool heard[UINT16_MAX + 1];
    uint64_t messages_sent;
    double chips;
    double chip_balance; /* right less wrong */
};

/* Not a CRC-32, which is the same for every frame that ends in its own. */
static uint32_t digest_of(const struct cabc_frame *frame)
{
    return (uint32_t)adler32_z(1, frame->data, frame->length);
}

static void note_sent(const struct cabc_event *event, void *user)
{
    struct draw *draw = user;
    draw->messages_sent += event->tag != NULL;
    if (event->frame != NULL) {
        const uint64_t chips = event->frame->samples / CHIP_SAMPLES - CABC_TAG_LEAD_CHIPS;
        draw->digests[draw->score->frames_sent++ % KEPT_FRAMES] = digest_of(event->frame);
        draw->chips += (double)chips;
    }
}

static void note_states(const int8_t *states, size_t count, void *user)
{
    struct draw *draw = user;
    for (size_t i = 0; i < count; i++) {
        draw->states[draw->state_count++ % KEPT_STATES] = states[i];
    }
}

static void score_frame(struct draw *draw, const struct cabc_frame *frame)
{
    const uint32_t digest = digest_of(frame);
    bool was_sent = draw->config->source.file[0] != '\0';
    for (size_t i = 0; i < KEPT_FRAMES; i++) {
        was_sent = was_sent || draw->digests[i] == digest;
    }
    assert_true(was_sent);
    draw->score->frames_right++;
    draw->score->last_frame = *frame;
}

static void score_message(struct draw *draw, const struct cabc_tag_message *message)
{
    const struct cabc_config *config = draw->config;
    const bool right = config->channel.tag && message->id == (unsigned)config->tag.id &&
                       message->length == strlen(config->tag.message) &&
                       memcmp(message->data, config->tag.message, message->length) == 0 &&
                       !draw->heard[message->seq];
    draw->heard[message->seq] = right;
    draw->score->messages_wrong += !right;
    draw->score->last_message = *message;
}

static void note_heard(const struct cabc_event *event, void *user)
{
    struct draw *draw = user;
    if (event->frame != NULL && event->frame->fcs_ok) {
        score_frame(draw, event->frame);
    } else if (event->tag != NULL) {
        score_message(draw, event->tag);
    }
    for (size_t chip = 0; event->estimates != NULL && chip < event->estimates->chip_count; chip++) {
        const uint64_t middle =
            event->sample + (CABC_TAG_LEAD_CHIPS + chip) * CHIP_SAMPLES + CHIP_SAMPLES / 2;
        const bool at_rest = draw->states[middle % KEPT_STATES] > 0;
        draw->chip_balance += (event->estimates->chips[chip] > 0) == at_rest ? 1 : -1;
    }
}

static void round_to_eight_bits(float *values, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        values[i] = CABC_CLAMP(rintf(128 * values[i]), -128, 127) / 128;
    }
}

static void run_draw(struct draw *draw, struct trial trial)
{
    static float complex block[BLOCK_SAMPLES * CABC_MAX_ANTENNAS];
    struct cabc_error error;
    const struct cabc_simulation_plan plan = {
        .truth = {note_sent, trial.with_chips ? note_states : NULL, draw}};
    struct cabc_simulation *simulation = cabc_simulation_create(draw->config, &plan, &error);
    struct cabc_receiver *receiver = cabc_receiver_create(draw->config, note_heard, draw, &error);
    if (simulation == NULL || receiver == NULL) {
        fail_msg("%s", error.message);
    }
    cabc_receiver_want_estimates(receiver, trial.with_chips);
    for (size_t count = BLOCK_SAMPLES; count == BLOCK_SAMPLES;) {
        require(cabc_simulate(simulation, block, BLOCK_SAMPLES, &count, NULL) == CABC_OK);
        if (trial.eight_bits) {
            round_to_eight_bits((float *)block, 2 * count * (size_t)draw->config->general.channels);
        }
        cabc_receiver_push(receiver, (const float *)block, count);
    }
    cabc_receiver_flush(receiver);
    for (enum cabc_counter counter = 0; counter < CABC_COUNTERS; counter++) {
        draw->score->counts[counter] += cabc_receiver_count(receiver, counter);
    }
    for (uint64_t seq = 0; seq < CABC_MIN(draw->messages_sent, UINT16_MAX); seq++) {
        draw->score->messages_sent++;
        draw->score->messages_right += draw->heard[seq];
    }
    cabc_receiver_destroy(receiver);
    cabc_simulation_destroy(simulation);
}

struct trial_score run_trial(struct trial trial, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    struct cabc_config *config = configure_as(format, arguments);
    va_end(arguments);
    struct trial_score score = {0};
    double chips = 0;
    double chip_balance = 0;
    for (unsigned i = 0; i < trial.draws; i++, config->general.seed++) {
        struct draw *draw = calloc(1, sizeof *draw);
        require(draw != NULL);
        draw->config = config;
        draw->score = &score;
        run_draw(draw, trial);
        chips += draw->chips;
        chip_balance += draw->chip_balance;
        free(draw);
    }
    score.chip_ber = (1 - chip_balance / chips) / 2;
    cabc_config_destroy(config);
    return score;
}
