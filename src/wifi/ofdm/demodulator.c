/* The order of the work on one packet:
 *
 *     CP sync > FFT > pilots > two-step ML or equaliser > FEC > frames
 *                                      ^                   |
 *                                 second pass < tag reader < observation
 */
#include "wifi/ofdm/demodulator.h"

#include "wifi/ofdm/equaliser.h"
#include "wifi/ofdm/fft.h"
#include "wifi/ofdm/fit.h"
#include "wifi/ofdm/headers.h"
#include "wifi/ofdm/mapped_training.h"
#include "wifi/ofdm/model.h"
#include "wifi/ofdm/observe.h"
#include "wifi/ofdm/pilots.h"
#include "wifi/ofdm/pilots_alone.h"
#include "wifi/ofdm/report.h"
#include "wifi/ofdm/second_pass.h"
#include "wifi/ofdm/training.h"
#include "wifi/ofdm/two_step_ml.h"

enum {
    /* Retries that fail may go over a sixteenth of the input, and besides as much as has been
     * decoded. That bounds the worst case. They may run ahead by a few of the longest packets. */
    INPUT_PER_RETRY = 16,
    MOST_DEBT = 8 * PPDU_MAX_SAMPLES,
    ROUNDS_PER_RETRY = 2,  /* of ICI cancellation, that take as long */
    SEARCH_SAMPLES = 4000, /* a search for the tag's channel takes as long as a retry over these */
    QUIET_PACKETS = 8,     /* after so many with no harmful tag, retries do not look for one */
};

/* Ignoring the tag is good enough while its interference is this far under what the rate bears. */
static const float TAG_MARGIN = 6;

/* A second pass gains a decibel at most against noise alone. */
static const float HOPELESS_SHARE = 0.6f;

/* Likewise by the training alone, which knows the noise less well. This is Shannon's bound. */
static const float HOPELESS_DENSE_MARGIN = 0.4f;

/* Joint detection of two streams can do better than that bound for separate ones. */
static const float HOPELESS_JOINT_MARGIN = 0.25f;

/* The paper's detectors take the resting state from the L-LTF, and are seldom wrong about it. */
static const float TRAINED_UPRIGHT_LLR = 4;

/* How far the work on a packet has come. */
struct attempt {
    struct cabc_wifi_demodulator *demodulator;
    struct cabc_wifi_packet *packet;
    bool was_decoded;
    struct cabc_ppdu_decoded decoded;
    bool is_false_alarm; /* L-SIG's one parity bit lets other signals through */
    bool was_read;       /* whether the tag reader has seen what was last decoded */
    bool by_pilots;      /* or has seen only the pilots */
    bool pilots_held;
    size_t tags; /* that it found */
    float noise_power;
    float dense_margin; /* see cabc_wifi_dense_snr; over the SNR that is needed */
    size_t retries;
    size_t searches; /* for the tag's channel in the data */
    struct cabc_wifi_passes passes;
};

/* --- From samples to subcarriers */

static void train_and_transform(struct cabc_wifi_packet *packet)
{
    cabc_wifi_train_legacy(packet);
    if (packet->layout.mode.format == PPDU_HE) {
        cabc_wifi_train_he_edges(packet);
    }
    if (packet->layout.mode.format != PPDU_LEGACY) {
        cabc_wifi_train_mapped(packet);
    }
    cabc_wifi_fft_data(packet);
}

static void synchronise(struct cabc_wifi_packet *packet)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    cabc_wifi_sync_to_prefixes(&packet->tools->prefixes, packet->history, layout, &packet->sync);
    const double gross_drift = packet->sync.drift;
    train_and_transform(packet);
    if (packet->antennas > 1 && cabc_wifi_align_antennas(packet)) {
        packet->sync.drift = gross_drift;
        train_and_transform(packet);
    }
    if (layout->mode.format == PPDU_VHT && !packet->pilots_only) {
        cabc_wifi_read_sig_b(packet);
    }
}

/* --- The default receiver's strategies */

/* The SNR per subcarrier that a rate needs: 4 dB above Shannon's bound for each stream's bits. */
static float needed_snr(const struct cabc_ppdu_layout *layout)
{
    const size_t points = layout->tones->all_data * layout->mode.streams;
    return 2.5f * (exp2f((float)layout->symbol_data_bits / (float)points) - 1);
}

static void read_tags(struct attempt *attempt)
{
    struct cabc_tag_receiver *reader = attempt->demodulator->tags;
    if (!attempt->was_read) {
        const float unexplained = cabc_wifi_observe(attempt->packet, reader);
        attempt->tags = cabc_tag_receiver_read(reader);
        attempt->noise_power = CABC_MIN(unexplained, attempt->noise_power);
        attempt->was_read = true;
    }
}

static void read_tags_finally(struct attempt *attempt)
{
    struct cabc_wifi_demodulator *demodulator = attempt->demodulator;
    struct cabc_wifi_packet *packet = attempt->packet;
    attempt->by_pilots =
        packet->pilots_only || (attempt->decoded.good_frames == 0 && attempt->dense_margin < 1);
    if (attempt->by_pilots) {
        if (attempt->was_read ||
            attempt->retries > 0) { /* wrong decisions have been fitted since */
            cabc_wifi_train_mapped(packet);
        }
        attempt->pilots_held =
            cabc_wifi_observe_pilots(packet, &demodulator->rotations, demodulator->tags);
        attempt->tags = cabc_tag_receiver_read(demodulator->tags);
        attempt->was_read = true;
    }
    read_tags(attempt);
    const bool is_quiet =
        attempt->tags == 0 ||
        cabc_wifi_tag_is_harmless(packet, 2 * cabc_tag_level(demodulator->tags, 0));
    demodulator->quiet_packets = is_quiet ? demodulator->quiet_packets + 1 : 0;
}

/* In the samples that plain retries would go over in the same time. */
static int64_t retry_work(const struct attempt *attempt)
{
    return (int64_t)(attempt->retries * attempt->packet->layout.samples +
                     attempt->searches * SEARCH_SAMPLES +
                     attempt->passes.round_samples / ROUNDS_PER_RETRY);
}

static bool can_afford_retry(const struct attempt *attempt)
{
    const struct cabc_wifi_demodulator *demodulator = attempt->demodulator;
    return !demodulator->sink->overloaded &&
           demodulator->debt + retry_work(attempt) + (int64_t)attempt->packet->layout.samples <=
               MOST_DEBT;
}

static bool finds_tag_channel(struct attempt *attempt)
{
    struct cabc_wifi_packet *packet = attempt->packet;
    if (!cabc_two_step_ml_suits(packet)) {
        return false;
    }
    if (cabc_wifi_recall_tag_channel(packet, &attempt->demodulator->tag_channel)) {
        return true;
    }
    const bool learns =
        attempt->demodulator->detector != CABC_DETECTOR_AUTO || can_afford_retry(attempt);
    attempt->searches += learns;
    return learns && cabc_wifi_learn_tag_channel(packet);
}

static bool tag_is_harmful(struct attempt *attempt)
{
    struct cabc_wifi_packet *packet = attempt->packet;
    return TAG_MARGIN * needed_snr(&packet->layout) * packet->tag_interference > 1 &&
           finds_tag_channel(attempt);
}

static bool nothing_was_tried(struct attempt *attempt)
{
    return !attempt->was_decoded;
}

/* A spoilt L-LTF may have hidden it. */
static bool tag_may_be_to_blame(struct attempt *attempt)
{
    struct cabc_wifi_packet *packet = attempt->packet;
    return (packet->tag_interference > 0 || !packet->legacy.knows_tag) &&
           finds_tag_channel(attempt);
}

/* Only a strong tag's reading improves from one pass to the next. */
static bool second_pass_needs_reading(const struct attempt *attempt)
{
    const struct cabc_wifi_packet *packet = attempt->packet;
    return attempt->passes.count > 0 ? attempt->passes.has_strong_tag
                                     : packet->tag_interference > 0 || !packet->legacy.knows_tag ||
                                           attempt->demodulator->quiet_packets < QUIET_PACKETS;
}

static bool snr_leaves_hope(struct attempt *attempt)
{
    const struct cabc_wifi_channel *channel = attempt->packet->data;
    if (attempt->dense_margin < HOPELESS_DENSE_MARGIN) {
        return false;
    }
    if (second_pass_needs_reading(attempt)) {
        read_tags(attempt);
    }
    const float gain = cabc_response_energy(channel, &channel->mean) /
                       (float)(channel->tones->used * attempt->packet->layout.mode.streams);
    const float noise_power = CABC_MIN(attempt->noise_power, channel->noise_power);
    return gain > HOPELESS_SHARE * needed_snr(&attempt->packet->layout) * noise_power;
}

static bool has_midambles(struct attempt *attempt)
{
    const struct cabc_ppdu_layout *layout = &attempt->packet->layout;
    return layout->symbols - layout->first_data > layout->data.symbols;
}

static bool streams_leave_hope(struct attempt *attempt)
{
    return cabc_wifi_can_detect_jointly(&attempt->packet->layout) &&
           attempt->dense_margin > HOPELESS_JOINT_MARGIN;
}

static bool by_two_step_ml(struct attempt *attempt)
{
    attempt->noise_power = cabc_two_step_ml_equalise(attempt->packet, CABC_DETECTOR_ML);
    return true;
}

static bool by_pilots(struct attempt *attempt)
{
    cabc_wifi_equalise_by_pilots(attempt->packet);
    return true;
}

static bool by_joint_ml(struct attempt *attempt)
{
    cabc_wifi_detect_jointly(attempt->packet, &attempt->packet->data->direct);
    return true;
}

static bool by_midambles(struct attempt *attempt)
{
    cabc_wifi_equalise_by_midambles(attempt->packet);
    return true;
}

static bool by_retrained_ml(struct attempt *attempt)
{
    cabc_two_step_ml_retrain(attempt->packet);
    return by_two_step_ml(attempt);
}

static bool by_second_pass(struct attempt *attempt)
{
    if (!attempt->was_read) {
        cabc_wifi_rebuild_source(attempt->packet);
    }
    return cabc_wifi_equalise_again(attempt->packet, attempt->demodulator->tags, attempt->tags,
                                    &attempt->passes);
}

static bool iq_is_unbalanced(struct attempt *attempt)
{
    return cabc_wifi_guess_imbalance(attempt->packet);
}

static bool by_fresh_start(struct attempt *attempt)
{
    train_and_transform(attempt->packet);
    attempt->noise_power = attempt->packet->data->noise_power;
    return tag_is_harmful(attempt) ? by_two_step_ml(attempt) : by_pilots(attempt);
}

/* Ways to make soft bits, which are tried in order until every frame is good. */
static const struct strategy {
    bool (*applies)(struct attempt *attempt);
    bool (*equalise)(struct attempt *attempt); /* false if it has nothing new */
    size_t most_times;
} STRATEGIES[] = {
    {tag_is_harmful, by_two_step_ml, 1},       {nothing_was_tried, by_pilots, 1},
    {streams_leave_hope, by_joint_ml, 1},      {has_midambles, by_midambles, 1},
    {tag_may_be_to_blame, by_retrained_ml, 1}, {snr_leaves_hope, by_second_pass, 6},
    {iq_is_unbalanced, by_fresh_start, 1},
};

static void decode(struct attempt *attempt)
{
    attempt->decoded = cabc_ppdu_decode(attempt->packet->tools->codec);
    if (!attempt->was_decoded && !attempt->decoded.complete) {
        attempt->dense_margin =
            cabc_wifi_dense_snr(attempt->packet) / needed_snr(&attempt->packet->layout);
        attempt->is_false_alarm = attempt->packet->layout.mode.format == PPDU_LEGACY &&
                                  !cabc_wifi_has_pilots(attempt->packet);
    }
    attempt->was_decoded = true;
    attempt->was_read = false;
}

void cabc_wifi_demodulator_earn(struct cabc_wifi_demodulator *demodulator, int64_t samples)
{
    demodulator->debt = CABC_MAX(demodulator->debt - samples / INPUT_PER_RETRY, 0);
}

static bool is_settled(const struct attempt *attempt)
{
    return attempt->decoded.complete || attempt->is_false_alarm;
}

/* Returns whether it is worth going on to another strategy. */
static bool pursue(struct attempt *attempt, const struct strategy *strategy, bool may_retry)
{
    uint64_t *counts = attempt->demodulator->sink->counts;
    for (size_t i = 0; i < strategy->most_times && !is_settled(attempt); i++) {
        const bool is_retry = attempt->was_decoded;
        if (is_retry && !(may_retry && can_afford_retry(attempt))) {
            counts[CABC_COUNT_SECOND_PASSES_SHED] += may_retry && snr_leaves_hope(attempt);
            return false;
        }
        if (!strategy->applies(attempt) || !strategy->equalise(attempt)) {
            break;
        }
        attempt->retries += is_retry;
        decode(attempt);
    }
    return !is_settled(attempt);
}

static void decode_best(struct attempt *attempt, bool may_retry)
{
    struct cabc_wifi_demodulator *demodulator = attempt->demodulator;
    size_t i = 0;
    while (i < CABC_COUNT_OF(STRATEGIES) && pursue(attempt, &STRATEGIES[i], may_retry)) {
        i++;
    }
    demodulator->sink->counts[CABC_COUNT_SECOND_PASSES] += attempt->retries;
    /* Work that rescues frames is never rationed. */
    const int64_t earned = (int64_t)attempt->packet->layout.samples + retry_work(attempt);
    demodulator->debt = attempt->decoded.complete ? CABC_MAX(demodulator->debt - earned, 0)
                                                  : demodulator->debt + retry_work(attempt);
}

/* Leaves the paths of the tag that was heard in the data's channel, for display. */
static struct cabc_heard_tag commit_reading(struct attempt *attempt, uint64_t sample)
{
    struct cabc_tag_receiver *reader = attempt->demodulator->tags;
    struct cabc_wifi_channel *channel = attempt->packet->data;
    struct cabc_heard_tag heard = {0};
    if (attempt->was_read) {
        heard = cabc_tag_receiver_commit(reader, sample);
        cabc_response_scale(channel, &channel->mean, 1, &channel->direct);
    }
    const struct cabc_sink *sink = attempt->demodulator->sink;
    if (heard.chip_count > 0 && (sink->wants_estimates || sink->wants_symbols)) {
        if (attempt->by_pilots) {
            cabc_wifi_rebuild_source(attempt->packet);
        }
        cabc_wifi_fit_tag(attempt->packet, reader, heard.tag);
    }
    return heard;
}

/* --- The named detectors */

/* Where the paper's detectors do not suit the packet, they are ordinary receivers. Returns whether
 * they made decisions on the tag. */
static bool decode_as_named(struct attempt *attempt, enum cabc_detector_kind kind)
{
    struct cabc_wifi_packet *packet = attempt->packet;
    const bool decides = kind != CABC_DETECTOR_DIRECT && finds_tag_channel(attempt);
    if (decides) {
        cabc_two_step_ml_retrain(packet);
        attempt->noise_power = cabc_two_step_ml_equalise(packet, kind);
        cabc_response_scale(packet->data, &packet->data->direct, 1, &packet->data->mean);
    } else {
        by_pilots(attempt);
    }
    decode(attempt);
    return decides;
}

static struct cabc_heard_tag commit_decisions(const struct attempt *attempt, uint64_t sample)
{
    const struct cabc_wifi_channel *channel = attempt->packet->data;
    float llr[PPDU_MAX_SYMBOLS];
    const struct cabc_tag_decisions decisions = {
        .llr = llr,
        .chips = cabc_two_step_ml_chips(attempt->packet, llr),
        .upright_llr = TRAINED_UPRIGHT_LLR,
        .level = cabc_response_energy(channel, &channel->tag) /
                 cabc_response_energy(channel, &channel->direct),
        .lean = cabc_response_dot(channel, &channel->tag, &channel->direct),
    };
    return cabc_tag_receiver_take(attempt->demodulator->tags, sample, &decisions);
}

/* --- The whole packet */

/* A named detector's symbols go out as it saw them. Otherwise the channels are fitted to all of the
 * decoded source, and the phase is smoothed, so that it follows no single chip's decision. */
static void report_symbols(const struct attempt *attempt, uint64_t sample, bool decided,
                           bool has_tag)
{
    struct cabc_wifi_packet *packet = attempt->packet;
    struct cabc_wifi_channel *channel = packet->data;
    struct cabc_wifi_model model = {packet,
                                    channel,
                                    &channel->direct,
                                    .tags = has_tag,
                                    .tag = {&channel->tag},
                                    .noise_power = attempt->noise_power};
    cabc_wifi_rebuild_source(packet);
    if (!decided) {
        cabc_wifi_fit(&model, channel->first, 1);
        cabc_wifi_smooth_gains(packet,
                               model.noise_power / cabc_response_energy(channel, model.direct));
    }
    const struct cabc_symbols common = {.noise_power = model.noise_power,
                                        .fcs_ok = attempt->decoded.complete};
    cabc_wifi_report_symbols(packet, sample, common, has_tag, attempt->demodulator->sink);
}

bool cabc_wifi_wants_pilots(const struct cabc_wifi_demodulator *demodulator,
                            const struct cabc_ppdu_layout *layout)
{
    return demodulator->detector == CABC_DETECTOR_AUTO && layout->has_pilots &&
           layout->data.symbols > 0 && layout->tones->bins == PPDU_LEGACY_BINS &&
           cabc_tag_fits(demodulator->tags, layout->samples);
}

bool cabc_wifi_demodulate(struct cabc_wifi_demodulator *demodulator,
                          struct cabc_wifi_packet *packet, uint64_t sample, bool cut_short)
{
    struct cabc_sink *sink = demodulator->sink;
    const enum cabc_detector_kind kind = demodulator->detector;
    cabc_wifi_recall_imbalance(&demodulator->imbalance, packet);
    synchronise(packet);
    cabc_ppdu_begin(packet->tools->codec, &packet->layout);
    struct attempt attempt = {demodulator, packet, .noise_power = packet->data->noise_power,
                              .dense_margin = INFINITY};
    bool decided = false;
    if (!packet->pilots_only && kind == CABC_DETECTOR_AUTO) {
        decode_best(&attempt, !cut_short);
    } else if (!packet->pilots_only) {
        decided = decode_as_named(&attempt, kind);
    }
    cabc_wifi_keep_tag_channel(packet, attempt.decoded.good_frames > 0, &demodulator->tag_channel);
    if (attempt.is_false_alarm && !cut_short) {
        sink->counts[CABC_COUNT_HEADERS_BAD]++;
        return false;
    }
    sink->counts[CABC_COUNT_HEADERS] += attempt.was_decoded;
    if (kind == CABC_DETECTOR_AUTO && cabc_tag_fits(demodulator->tags, packet->layout.samples)) {
        read_tags_finally(&attempt);
    }
    if (attempt.was_read &&
        (attempt.decoded.complete || (packet->pilots_only && attempt.pilots_held))) {
        cabc_wifi_learn_imbalance(&demodulator->imbalance, packet);
    }

    if (attempt.was_decoded) {
        const struct cabc_frame common =
            cabc_wifi_describe(packet, attempt.noise_power, demodulator->rate_hz);
        cabc_wifi_report_frames(packet, sample, attempt.decoded.psdu, common, cut_short, sink);
    }
    if (cut_short && !attempt.decoded.complete) {
        sink->counts[CABC_COUNT_TRUNCATED] += attempt.was_decoded;
        return false;
    }
    const struct cabc_heard_tag heard =
        decided ? commit_decisions(&attempt, sample) : commit_reading(&attempt, sample);
    if (sink->wants_estimates) {
        cabc_wifi_report_estimates(packet, sample, &heard, sink);
    }
    if (sink->wants_symbols && attempt.was_decoded && packet->layout.space_time_streams == 1) {
        report_symbols(&attempt, sample, decided, heard.chip_count > 0);
    }
    return attempt.decoded.complete || attempt.pilots_held;
}
