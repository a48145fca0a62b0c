#include "wifi/ofdm/strategies.h"

#include "wifi/ofdm/backscatter/model.h"
#include "wifi/ofdm/backscatter/two_step_ml.h"
#include "wifi/ofdm/symbols/equaliser.h"
#include "wifi/ofdm/symbols/mapped_training.h"

/* Ignoring the tag is good enough while its interference is this far under what the rate bears. */
static const float TAG_MARGIN = 6;

/* A second pass gains a decibel at most against noise alone. */
static const float HOPELESS_SHARE = 0.6f;

/* Likewise by the training alone, which knows the noise less well. This is Shannon's bound. */
static const float HOPELESS_DENSE_MARGIN = 0.4f;

/* Joint detection of two streams can do better than that bound for separate ones. */
static const float HOPELESS_JOINT_MARGIN = 0.25f;

/* After so many packets with no harmful tag, retries do not look for one. */
static const size_t QUIET_PACKETS = 8;

static bool tag_is_harmful(struct cabc_wifi_attempt *attempt)
{
    struct cabc_wifi_packet *packet = attempt->packet;
    return TAG_MARGIN * cabc_wifi_needed_snr(&packet->layout) * packet->tag_interference > 1 &&
           cabc_wifi_find_tag_channel(attempt);
}

static bool nothing_was_tried(struct cabc_wifi_attempt *attempt)
{
    return !attempt->was_decoded;
}

/* A spoilt L-LTF may have hidden it. */
static bool tag_may_be_to_blame(struct cabc_wifi_attempt *attempt)
{
    struct cabc_wifi_packet *packet = attempt->packet;
    return (packet->tag_interference > 0 || !packet->legacy.knows_tag) &&
           cabc_wifi_find_tag_channel(attempt);
}

/* Only a strong tag's reading improves from one pass to the next. */
static bool second_pass_needs_reading(const struct cabc_wifi_attempt *attempt)
{
    const struct cabc_wifi_packet *packet = attempt->packet;
    return attempt->passes.count > 0 ? attempt->passes.has_strong_tag
                                     : packet->tag_interference > 0 || !packet->legacy.knows_tag ||
                                           attempt->demodulator->quiet_packets < QUIET_PACKETS;
}

static bool snr_leaves_hope(struct cabc_wifi_attempt *attempt)
{
    const struct cabc_wifi_channel *channel = attempt->packet->data;
    if (attempt->dense_margin < HOPELESS_DENSE_MARGIN) {
        return false;
    }
    if (second_pass_needs_reading(attempt)) {
        cabc_wifi_read_tags(attempt);
    }
    const float gain = cabc_response_energy(channel, &channel->mean) /
                       (float)(channel->tones->used * attempt->packet->layout.mode.streams);
    const float noise_power = CABC_MIN(attempt->noise_power, channel->noise_power);
    return gain > HOPELESS_SHARE * cabc_wifi_needed_snr(&attempt->packet->layout) * noise_power;
}

static bool has_midambles(struct cabc_wifi_attempt *attempt)
{
    const struct cabc_ppdu_layout *layout = &attempt->packet->layout;
    return layout->symbols - layout->first_data > layout->data.symbols;
}

static bool streams_leave_hope(struct cabc_wifi_attempt *attempt)
{
    return cabc_wifi_can_detect_jointly(&attempt->packet->layout) &&
           attempt->dense_margin > HOPELESS_JOINT_MARGIN;
}

static bool by_two_step_ml(struct cabc_wifi_attempt *attempt)
{
    attempt->noise_power = cabc_two_step_ml_equalise(attempt->packet, CABC_DETECTOR_ML);
    return true;
}

static bool by_pilots(struct cabc_wifi_attempt *attempt)
{
    cabc_wifi_equalise_by_pilots(attempt->packet);
    return true;
}

static bool by_joint_ml(struct cabc_wifi_attempt *attempt)
{
    cabc_wifi_detect_jointly(attempt->packet, &attempt->packet->data->direct);
    return true;
}

static bool by_midambles(struct cabc_wifi_attempt *attempt)
{
    cabc_wifi_equalise_by_midambles(attempt->packet);
    return true;
}

static bool by_retrained_ml(struct cabc_wifi_attempt *attempt)
{
    cabc_two_step_ml_retrain(attempt->packet);
    return by_two_step_ml(attempt);
}

static bool by_second_pass(struct cabc_wifi_attempt *attempt)
{
    if (!attempt->was_read) {
        cabc_wifi_rebuild_source(attempt->packet);
    }
    return cabc_wifi_equalise_again(attempt->packet, attempt->demodulator->tags, attempt->tags,
                                    &attempt->passes);
}

static bool iq_is_unbalanced(struct cabc_wifi_attempt *attempt)
{
    return cabc_wifi_guess_imbalance(attempt->packet);
}

static bool by_fresh_start(struct cabc_wifi_attempt *attempt)
{
    cabc_wifi_train_and_transform(attempt->packet);
    attempt->noise_power = attempt->packet->data->noise_power;
    return tag_is_harmful(attempt) ? by_two_step_ml(attempt) : by_pilots(attempt);
}

/* Ways to make soft bits, which are tried in order until every frame is good. */
static const struct strategy {
    bool (*applies)(struct cabc_wifi_attempt *attempt);
    bool (*equalise)(struct cabc_wifi_attempt *attempt); /* false if it has nothing new */
    size_t most_times;
} STRATEGIES[] = {
    {tag_is_harmful, by_two_step_ml, 1},       /* the paper's receiver */
    {nothing_was_tried, by_pilots, 1},         /* the ordinary one */
    {streams_leave_hope, by_joint_ml, 1},      /* two streams together */
    {has_midambles, by_midambles, 1},          /* a channel that changes */
    {tag_may_be_to_blame, by_retrained_ml, 1}, /* paths from its own decisions */
    {snr_leaves_hope, by_second_pass, 6},      /* cancels the tags */
    {iq_is_unbalanced, by_fresh_start, 1},     /* without the image */
};

static bool is_settled(const struct cabc_wifi_attempt *attempt)
{
    return attempt->decoded.complete || attempt->is_false_alarm;
}

/* Returns whether it is worth going on to another strategy. */
static bool pursue(struct cabc_wifi_attempt *attempt, const struct strategy *strategy,
                   bool may_retry)
{
    uint64_t *counts = attempt->demodulator->sink->counts;
    for (size_t i = 0; i < strategy->most_times && !is_settled(attempt); i++) {
        const bool is_retry = attempt->was_decoded;
        if (is_retry && !(may_retry && cabc_wifi_can_afford_retry(attempt))) {
            counts[CABC_COUNT_SECOND_PASSES_SHED] += may_retry && snr_leaves_hope(attempt);
            return false;
        }
        if (!strategy->applies(attempt) || !strategy->equalise(attempt)) {
            break;
        }
        attempt->retries += is_retry;
        cabc_wifi_decode(attempt);
    }
    return !is_settled(attempt);
}

void cabc_wifi_decode_best(struct cabc_wifi_attempt *attempt, bool may_retry)
{
    size_t i = 0;
    while (i < CABC_COUNT_OF(STRATEGIES) && pursue(attempt, &STRATEGIES[i], may_retry)) {
        i++;
    }
    attempt->demodulator->sink->counts[CABC_COUNT_SECOND_PASSES] += attempt->retries;
    cabc_wifi_settle_debt(attempt);
}
