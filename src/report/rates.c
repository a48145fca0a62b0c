#include "report/rates.h"

#include "base/numeric.h"
#include "report/truth.h"
#include "sim/test_frame.h"

#include <stdlib.h>
#include <string.h>

enum {
    MOST_FRAME_BYTES = 65536,
    TAG_IDS = 256,
    /* A longer jump in numbers is a restart of the sender, not a run of losses. */
    MOST_MISSED_FRAMES = 1000000,
    MOST_MISSED_MESSAGES = 10000,
    /* A tag's pace is known after this many messages. It has gone silent once it is as many behind,
     * which the spread of a sensor's readings never explains. */
    PACE_MESSAGES = 4,
};

/* A frame is one of the truth's if it starts within this share of its packet. */
static const double START_TOLERANCE = 0.25;

/* A bad frame with more of its bits wrong than this, under a guessed number, was some other frame.
 */
static const double WRONG_GUESS_SHARE = 0.4;

/* A time in samples, by two clocks. A tag sends only on packets, so it is late only if both say so.
 */
struct moment {
    uint64_t sample;
    uint64_t airtime; /* of the packets heard so far */
};

struct tag_history {
    uint64_t sent; /* from its first message to its last, missed ones included */
    unsigned last_seq;
    struct moment first;
    struct moment last;
};

struct cabc_meter {
    const struct cabc_origin *origin;
    struct cabc_rates rates;    /* of what arrived, and of the losses in between */
    struct cabc_rates reported; /* those, and what is overdue */
    struct moment packet;       /* the last one */
    uint64_t last_frame_sample;
    uint64_t last_message_sample;
    bool has_truth;
    struct cabc_truth truth;
    size_t next_frame; /* in the truth */
    size_t next_message;

    struct cabc_test_frame last; /* its length is 0 before the first */
    struct tag_history tags[TAG_IDS];
    uint8_t expected[MOST_FRAME_BYTES];
};

struct cabc_interval cabc_confidence(struct cabc_proportion proportion)
{
    const double z = 1.96;
    const double errors = (double)proportion.errors;
    const double trials = (double)proportion.trials;
    if (proportion.trials == 0) {
        return (struct cabc_interval){0, 1};
    }
    const double middle = (errors + z * z / 2) / (trials + z * z);
    const double half =
        z * sqrt(errors * (trials - errors) / trials + z * z / 4) / (trials + z * z);
    return (struct cabc_interval){proportion.errors > 0 ? middle - half : 0,
                                  CABC_MIN(middle + half, 1)};
}

struct cabc_meter *cabc_meter_create(const struct cabc_origin *origin, struct cabc_error *error)
{
    struct cabc_meter *meter = calloc(1, sizeof *meter);
    if (meter == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    meter->origin = origin;
    meter->last_frame_sample = origin->first_sample;
    meter->last_message_sample = origin->first_sample;
    meter->has_truth = origin->config->output.truth[0] != '\0';
    if (meter->has_truth &&
        cabc_truth_load(&meter->truth, origin->config->output.truth, error) != CABC_OK) {
        cabc_meter_destroy(meter);
        return NULL;
    }
    const struct cabc_truth *truth = &meter->truth;
    while (meter->next_frame < truth->frames.count &&
           truth->frames.item[meter->next_frame].sample < origin->first_sample) {
        meter->next_frame++;
    }
    while (meter->next_message < truth->messages.count &&
           truth->messages.item[meter->next_message].sample < origin->first_sample) {
        meter->next_message++;
    }
    return meter;
}

void cabc_meter_destroy(struct cabc_meter *meter)
{
    if (meter != NULL) {
        cabc_truth_free(&meter->truth);
        free(meter);
    }
}

static void tally(struct cabc_proportion *proportion, uint64_t errors, uint64_t trials)
{
    proportion->errors += errors;
    proportion->trials += trials;
}

static uint64_t differing_bits(const uint8_t *a, const uint8_t *b, size_t count)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < count; i++) {
        bits += a[i] != b[i] ? (uint64_t)__builtin_popcount(a[i] ^ b[i]) : 0;
    }
    return bits;
}

static void score_frame(struct cabc_meter *meter, uint64_t missed, uint64_t wrong_bits,
                        size_t length)
{
    tally(&meter->rates.source_bits, wrong_bits, 8 * length);
    tally(&meter->rates.source_packets, missed + (wrong_bits > 0), missed + 1);
    meter->last_frame_sample = meter->packet.sample;
}

/* The frames of an A-MPDU share their start, so the closest in content is taken. */
static void match_frame(struct cabc_meter *meter, uint64_t sample, const struct cabc_frame *frame)
{
    const struct cabc_sent_list *sent = &meter->truth.frames;
    const uint64_t tolerance = (uint64_t)(START_TOLERANCE * (double)frame->samples);
    size_t best = sent->count;
    uint64_t fewest = UINT64_MAX;
    for (size_t i = meter->next_frame;
         i < sent->count && sent->item[i].sample <= sample + tolerance && fewest > 0; i++) {
        if (sent->item[i].sample + tolerance >= sample && sent->item[i].length == frame->length) {
            const uint64_t bits = differing_bits(sent->item[i].data, frame->data, frame->length);
            best = bits < fewest ? i : best;
            fewest = CABC_MIN(bits, fewest);
        }
    }
    if (best < sent->count) {
        score_frame(meter, best - meter->next_frame, fewest, frame->length);
        meter->next_frame = best + 1;
    }
}

/* A bad frame whose own number is damaged is taken for the next one. Other stations' are ignored.
 */
static void check_frame(struct cabc_meter *meter, const struct cabc_frame *frame)
{
    struct cabc_test_frame test = {.wifi = frame->format == CABC_FORMAT_LEGACY ||
                                           frame->format == CABC_FORMAT_HT,
                                   .length = frame->length};
    const bool readable = cabc_test_frame_read(frame->data, &test);
    const bool follows = meter->last.length == test.length &&
                         test.number - meter->last.number - 1 < MOST_MISSED_FRAMES;
    if (!frame->fcs_ok &&
        !(readable && follows && test.number - meter->last.number <= UINT16_MAX)) {
        if (meter->last.length != frame->length) {
            return;
        }
        test = meter->last;
        test.number++;
    } else if (!readable) {
        return;
    }
    cabc_test_frame_write(&test, meter->expected);
    const uint64_t wrong_bits = differing_bits(meter->expected, frame->data, frame->length);
    if (readable || (double)wrong_bits < WRONG_GUESS_SHARE * 8 * (double)frame->length) {
        const uint32_t missed = test.number - meter->last.number - 1;
        score_frame(meter,
                    meter->last.length == test.length && missed < MOST_MISSED_FRAMES ? missed : 0,
                    wrong_bits, frame->length);
        meter->last = test;
    }
}

static void match_message(struct cabc_meter *meter, const struct cabc_tag_message *message)
{
    const struct cabc_sent_list *sent = &meter->truth.messages;
    const size_t end = CABC_MIN(meter->next_message + MOST_MISSED_MESSAGES, sent->count);
    for (size_t i = meter->next_message; i < end; i++) {
        if (sent->item[i].seq == message->seq) {
            const bool wrong = sent->item[i].length != message->length ||
                               memcmp(sent->item[i].data, message->data, message->length) != 0;
            const uint64_t missed = i - meter->next_message;
            tally(&meter->rates.tag_packets, missed + wrong, missed + 1);
            meter->next_message = i + 1;
            return;
        }
    }
}

static void check_message(struct cabc_meter *meter, const struct cabc_tag_message *message)
{
    struct tag_history *tag = &meter->tags[message->id % TAG_IDS];
    const struct moment now = {meter->last_message_sample, meter->packet.airtime};
    const uint16_t skipped = (uint16_t)(message->seq - tag->last_seq - 1);
    const uint64_t missed = tag->sent > 0 && skipped < MOST_MISSED_MESSAGES ? skipped : 0;
    tally(&meter->rates.tag_packets, missed, missed + 1);
    tag->first = tag->sent > 0 ? tag->first : now;
    tag->last = now;
    tag->last_seq = message->seq;
    tag->sent += missed + 1;
}

static void take_frame(struct cabc_meter *meter, uint64_t sample, const struct cabc_frame *frame)
{
    /* The frames of an A-MPDU share one packet. */
    meter->packet.airtime += sample != meter->packet.sample ? frame->samples : 0;
    meter->packet.sample = sample;
    if (meter->truth.frames.count > 0) {
        match_frame(meter, sample, frame);
    } else {
        check_frame(meter, frame);
    }
}

void cabc_meter_take(struct cabc_meter *meter, const struct cabc_item *item)
{
    const uint64_t sample = cabc_input_sample(meter->origin, item) + item->losses.samples;
    if (item->type == CABC_ITEM_FRAME) {
        take_frame(meter, sample, &item->frame);
    } else if (item->type == CABC_ITEM_TAG) {
        meter->last_message_sample = sample;
        tally(&meter->rates.tag_bits, item->tag.raw_errors, item->tag.raw_symbols);
        (meter->has_truth ? match_message : check_message)(meter, &item->tag);
    }
}

/* The time since `last`, in units of the time from `first` to `last`. */
static double spans_since(uint64_t first, uint64_t last, uint64_t now)
{
    return first < last && last < now ? (double)(now - last) / (double)(last - first) : 0;
}

/* The messages that a tag would have sent since its last one, at its pace so far. When it is heard
 * again, the jump in its numbers takes the place of this estimate. */
static uint64_t overdue_at_pace(const struct tag_history *tag, struct moment now)
{
    if (tag->sent < PACE_MESSAGES) {
        return 0;
    }
    const double spans = fmin(spans_since(tag->first.sample, tag->last.sample, now.sample),
                              spans_since(tag->first.airtime, tag->last.airtime, now.airtime));
    const double messages = spans * (double)(tag->sent - 1);
    return messages >= PACE_MESSAGES ? (uint64_t)fmin(messages, UINT32_MAX) : 0;
}

/* The index of the first, from `next` on, that was sent at `sample` or later. */
static size_t first_sent_from(const struct cabc_sent_list *sent, size_t next, uint64_t sample)
{
    for (size_t end = sent->count; next < end;) {
        const size_t middle = next + (end - next) / 2;
        if (sent->item[middle].sample < sample) {
            next = middle + 1;
        } else {
            end = middle;
        }
    }
    return next;
}

/* How many from `next` on were sent before `sample`. Until the input has ended, those of the last
 * packet may still be on their way. */
static uint64_t overdue_in_truth(const struct cabc_sent_list *sent, size_t next, uint64_t sample,
                                 bool ended)
{
    const size_t end = first_sent_from(sent, next, sample);
    return ended || end == next ? end - next
                                : first_sent_from(sent, next, sent->item[end - 1].sample) - next;
}

static double seconds_since(const struct cabc_meter *meter, uint64_t then, uint64_t sample)
{
    return sample > then ? (double)(sample - then) / meter->origin->feed->rate_hz : 0;
}

static const struct cabc_rates *rates_at(struct cabc_meter *meter, uint64_t sample, bool ended)
{
    struct cabc_rates *rates = &meter->reported;
    *rates = meter->rates;
    rates->source_silent_s = seconds_since(meter, meter->last_frame_sample, sample);
    rates->tag_silent_s = seconds_since(meter, meter->last_message_sample, sample);
    rates->tag_overdue =
        overdue_in_truth(&meter->truth.messages, meter->next_message, sample, ended);
    for (size_t id = 0; id < TAG_IDS; id++) {
        rates->tag_overdue +=
            overdue_at_pace(&meter->tags[id], (struct moment){sample, meter->packet.airtime});
    }
    const uint64_t frames =
        overdue_in_truth(&meter->truth.frames, meter->next_frame, sample, ended);
    tally(&rates->source_packets, frames, frames);
    tally(&rates->tag_packets, rates->tag_overdue, rates->tag_overdue);
    return rates;
}

const struct cabc_rates *cabc_meter_rates(struct cabc_meter *meter, uint64_t sample)
{
    return rates_at(meter, sample, false);
}

const struct cabc_rates *cabc_meter_finish(struct cabc_meter *meter, uint64_t sample)
{
    return rates_at(meter, sample, true);
}
