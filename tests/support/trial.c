#include "support/trial.h"

#include "base/numeric.h"
#include "core/mode.h"
#include "core/queue.h"
#include "sim/simulation.h"
#include "sim/tags.h"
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

struct messages {
    size_t count;
    struct message {
        unsigned id;
        uint16_t seq;
        struct cabc_tag_payload payload;
    } item[1 << 17];
};

struct draw {
    const struct cabc_config *config;
    struct trial_score *score;
    uint32_t digests[KEPT_FRAMES];
    int8_t states[KEPT_STATES];
    uint64_t state_count;
    struct messages sent;
    struct messages heard;
    double chips;
    double chip_balance; /* right less wrong */
};

/* Not a CRC-32, which is the same for every frame that ends in its own. */
static uint32_t digest_of(const struct cabc_frame *frame)
{
    return (uint32_t)adler32_z(1, frame->data, frame->length);
}

static void keep(struct messages *messages, const struct cabc_tag_message *message)
{
    require(messages->count < CABC_COUNT_OF(messages->item));
    struct message *kept = &messages->item[messages->count++];
    *kept =
        (struct message){message->id, (uint16_t)message->seq, {.length = (uint8_t)message->length}};
    memcpy(kept->payload.data, message->data, message->length);
}

static void note_sent(const struct cabc_event *event, void *user)
{
    struct draw *draw = user;
    if (event->tag != NULL) {
        keep(&draw->sent, event->tag);
    }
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

static bool holds(const struct messages *messages, size_t count, const struct message *message,
                  bool any_id)
{
    for (size_t i = 0; i < count; i++) {
        const struct message *other = &messages->item[i];
        if (other->seq == message->seq && (any_id || other->id == message->id) &&
            memcmp(&other->payload, &message->payload, sizeof other->payload) == 0) {
            return true;
        }
    }
    return false;
}

/* A receiver may decode a message whose last copies were still to come. */
static bool is_under_way(const struct draw *draw, const struct message *message)
{
    static struct cabc_config own;
    bool next = true;
    for (size_t i = 0; i < draw->sent.count; i++) {
        const uint16_t ahead = (uint16_t)(message->seq - draw->sent.item[i].seq);
        next = draw->sent.item[i].id == message->id ? ahead <= CABC_TAG_QUEUE_DEPTH : next;
    }
    for (size_t k = 0; next && k < cabc_tag_count(draw->config); k++) {
        require(cabc_tag_settings(draw->config, k, &own, NULL) == CABC_OK);
        struct cabc_tag_payload payload = {.length = (uint8_t)strlen(own.tag.message)};
        if (own.tag.mode == CABC_TAG_PRBS) {
            payload.length = (uint8_t)own.tag.prbs_length;
            cabc_prbs(message->seq, payload.data, payload.length);
        } else {
            memcpy(payload.data, own.tag.message, payload.length);
        }
        if (own.tag.id == message->id && memcmp(&payload, &message->payload, sizeof payload) == 0) {
            return true;
        }
    }
    return false;
}

static void score_messages(const struct draw *draw)
{
    struct trial_score *score = draw->score;
    for (size_t i = 0; i < draw->sent.count; i++) {
        score->messages_sent++;
        score->by_id[draw->sent.item[i].id].sent++;
    }
    for (size_t i = 0; i < draw->heard.count; i++) {
        const struct message *message = &draw->heard.item[i];
        const bool sent = holds(&draw->sent, draw->sent.count, message, false);
        if (holds(&draw->heard, i, message, false) || !(sent || is_under_way(draw, message))) {
            score->messages_wrong++;
            score->messages_misattributed +=
                !sent && holds(&draw->sent, draw->sent.count, message, true);
        } else if (sent) {
            score->messages_right++;
            score->by_id[message->id].right++;
        }
    }
}

static void note_heard(const struct cabc_event *event, void *user)
{
    struct draw *draw = user;
    if (event->frame != NULL && event->frame->fcs_ok) {
        score_frame(draw, event->frame);
    } else if (event->tag != NULL) {
        keep(&draw->heard, event->tag);
        draw->score->last_message = *event->tag;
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
    struct cabc_config *plain = configure("");
    plain->general = draw->config->general;
    struct cabc_receiver *receiver =
        cabc_receiver_create(trial.untold ? plain : draw->config, note_heard, draw, &error);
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
    score_messages(draw);
    cabc_receiver_destroy(receiver);
    cabc_simulation_destroy(simulation);
    cabc_config_destroy(plain);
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
