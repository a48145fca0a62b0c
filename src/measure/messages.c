#include "measure/messages.h"

#include "base/numeric.h"

#include <string.h>

enum {
    /* A longer jump in numbers is a restart of the tag, not a run of losses. */
    MOST_MISSED = 10000,
    /* A tag's pace is known after this many messages. It counts as silent once it is as many behind
     * that pace, which is more than a sensor's random shifts can cause. */
    PACE_MESSAGES = 4,
};

static bool match_truth(struct cabc_message_meter *meter, const struct cabc_tag_message *message)
{
    const size_t candidates = (size_t)CABC_MIN(meter->sent.end - meter->sent.next, MOST_MISSED);
    for (size_t missed = 0; missed < candidates; missed++) {
        const struct cabc_tag_message *sent = &meter->sent.next[missed].tag;
        if (sent->seq == message->seq) {
            const bool right = sent->length == message->length &&
                               memcmp(sent->data, message->data, message->length) == 0;
            cabc_tally(&meter->rates.packets, missed + !right, missed + 1);
            meter->sent.next += missed + 1;
            return right;
        }
    }
    const bool unfinished = meter->in_truth && message->seq == meter->unfinished_seq;
    meter->unfinished_seq += unfinished;
    /* A tag that sent nothing in full left no number in the truth. */
    return unfinished || (meter->in_truth && meter->rates.messages == 0 && candidates == 0);
}

static void count_jump(struct cabc_message_meter *meter, const struct cabc_tag_message *message)
{
    const uint16_t skipped = (uint16_t)(message->seq - meter->rates.last.seq - 1);
    const uint64_t missed = meter->rates.messages > 0 && skipped < MOST_MISSED ? skipped : 0;
    cabc_tally(&meter->rates.packets, missed, missed + 1);
}

bool cabc_score_message(struct cabc_message_meter *meter, bool has_truth, struct cabc_moment now,
                        const struct cabc_tag_message *message)
{
    struct cabc_tag_rates *rates = &meter->rates;
    const bool right = !has_truth || match_truth(meter, message);
    if (!has_truth) {
        count_jump(meter, message);
    }
    meter->first = rates->messages++ > 0 ? meter->first : now;
    meter->last = now;
    rates->payload_bits += right ? 8 * message->length : 0;
    rates->last = *message;
    rates->last.data = NULL;
    memcpy(rates->data, message->data, CABC_MIN(message->length, sizeof rates->data));
    return right;
}

/* The time since `last`, in units of the time from `first` to `last`. */
static double spans_since(uint64_t first, uint64_t last, uint64_t now)
{
    return first < last && last < now ? (double)(now - last) / (double)(last - first) : 0;
}

/* When the tag is heard again, the jump in its numbers takes the place of this estimate. */
static uint64_t overdue_at_pace(const struct cabc_message_meter *meter, struct cabc_moment now)
{
    const uint64_t sent = meter->rates.packets.trials;
    if (sent < PACE_MESSAGES) {
        return 0;
    }
    const double spans = fmin(spans_since(meter->first.sample, meter->last.sample, now.sample),
                              spans_since(meter->first.airtime, meter->last.airtime, now.airtime));
    const double messages = spans * (double)(sent - 1);
    return messages >= PACE_MESSAGES ? (uint64_t)fmin(messages, UINT32_MAX) : 0;
}

uint64_t cabc_messages_overdue(const struct cabc_message_meter *meter, bool has_truth,
                               struct cabc_moment now, bool ended)
{
    if (!has_truth) {
        return overdue_at_pace(meter, now);
    }
    return meter->in_truth ? cabc_count_due(meter->sent, now.sample, ended) : 0;
}
