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
};

/* A frame is one of the truth's if it starts within this share of its packet. */
static const double START_TOLERANCE = 0.25;

/* A bad frame with more of its bits wrong than this, under a guessed number, was some other frame.
 */
static const double WRONG_GUESS_SHARE = 0.4;

struct cabc_meter {
    const struct cabc_origin *origin;
    struct cabc_rates rates;
    bool has_truth;
    struct cabc_truth truth;
    size_t next_frame; /* in the truth */
    size_t next_message;

    struct cabc_test_frame last; /* its length is 0 before the first */
    uint32_t last_seq[TAG_IDS];  /* plus one */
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
    uint32_t *last = &meter->last_seq[message->id % TAG_IDS];
    const uint16_t skipped = (uint16_t)(message->seq - *last);
    const uint64_t missed = *last != 0 && skipped < MOST_MISSED_MESSAGES ? skipped : 0;
    tally(&meter->rates.tag_packets, missed, missed + 1);
    *last = message->seq + 1;
}

void cabc_meter_take(struct cabc_meter *meter, const struct cabc_item *item)
{
    if (item->type == CABC_ITEM_FRAME && meter->truth.frames.count > 0) {
        match_frame(meter, cabc_input_sample(meter->origin, item) + item->losses.samples,
                    &item->frame);
    } else if (item->type == CABC_ITEM_FRAME) {
        check_frame(meter, &item->frame);
    } else if (item->type == CABC_ITEM_TAG) {
        tally(&meter->rates.tag_bits, item->tag.raw_errors, item->tag.raw_symbols);
        (meter->has_truth ? match_message : check_message)(meter, &item->tag);
    }
}

static void count_missing(const struct cabc_sent_list *sent, size_t *next, uint64_t sample,
                          struct cabc_proportion *proportion)
{
    for (; *next < sent->count && sent->item[*next].sample < sample; ++*next) {
        tally(proportion, 1, 1);
    }
}

void cabc_meter_finish(struct cabc_meter *meter, uint64_t sample)
{
    count_missing(&meter->truth.frames, &meter->next_frame, sample, &meter->rates.source_packets);
    count_missing(&meter->truth.messages, &meter->next_message, sample, &meter->rates.tag_packets);
}

const struct cabc_rates *cabc_meter_rates(const struct cabc_meter *meter)
{
    return &meter->rates;
}
