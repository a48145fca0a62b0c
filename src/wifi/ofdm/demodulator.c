#include "wifi/ofdm/demodulator.h"

#include "base/numeric.h"
#include "core/format.h"
#include "wifi/ofdm/frames.h"
#include "wifi/ofdm/report.h"
#include "wifi/ofdm/training.h"
#include "wifi/ofdm/transform.h"
#include "wifi/ofdm/two_step_ml.h"

enum {
    MOST_SECOND_PASSES = 3,
    /* Second passes that fail may go over a sixteenth of the input, and besides as much as has been
     * decoded. That bounds the worst case. They may save up for a few of the longest packets. */
    INPUT_PER_CREDIT = 16,
    MOST_CREDIT = 8 * WIFI_MAX_SAMPLES,
};

/* Under this share of the noise, the tag's interference could as well be the training's error. */
static const float NOTICEABLE_TAG = 0.25f;

/* Ignoring the tag is good enough while its interference is this far under what the rate bears. */
static const float TAG_MARGIN = 6;

/* A second pass gains a decibel at most against noise alone. */
static const float HOPELESS_SHARE = 0.6f;

/* The paper's detectors take the resting state from the LTF, and are seldom wrong about it. */
static const float TRAINED_UPRIGHT_LLR = 4;

void cabc_wifi_demodulator_init(struct cabc_wifi_demodulator *demodulator, struct cabc_arena *arena)
{
    cabc_wifi_fit_init(&demodulator->fit, demodulator->packet->antennas, arena);
    cabc_ofdm_observer_init(&demodulator->observer, demodulator->packet->antennas, WIFI_BINS,
                            arena);
    demodulator->chips = cabc_arena_alloc(arena, WIFI_MAX_SYMBOLS, sizeof *demodulator->chips);
    demodulator->credit = MOST_CREDIT;
}

void cabc_wifi_demodulator_earn(struct cabc_wifi_demodulator *demodulator, int64_t samples)
{
    demodulator->credit = CABC_MIN(demodulator->credit + samples / INPUT_PER_CREDIT, MOST_CREDIT);
}

/* The SNR per subcarrier that a rate needs: 4 dB above Shannon's bound for its bits. */
static float needed_snr(const struct cabc_wifi_packet *packet)
{
    const size_t subcarriers = cabc_wifi_subcarriers(cabc_wifi_data_part(packet)) - WIFI_PILOTS;
    const float bits = (float)cabc_wifi_rates[packet->contents.mode.rate].data_bits;
    return 2.5f * (exp2f(bits / (float)subcarriers) - 1);
}

static int64_t cost_of_pass(const struct cabc_wifi_demodulator *demodulator)
{
    return (int64_t)cabc_wifi_samples(&demodulator->packet->contents.mode);
}

static bool can_afford_pass(const struct cabc_wifi_demodulator *demodulator)
{
    return !demodulator->sink->overloaded && demodulator->credit >= cost_of_pass(demodulator);
}

static bool may_try_again(struct cabc_wifi_demodulator *demodulator)
{
    if (!can_afford_pass(demodulator)) {
        demodulator->sink->counts[CABC_COUNT_SECOND_PASSES_SHED]++;
        return false;
    }
    demodulator->credit -= cost_of_pass(demodulator);
    demodulator->sink->counts[CABC_COUNT_SECOND_PASSES]++;
    return true;
}

static void transform(struct cabc_wifi_packet *packet, enum cabc_detector_kind kind)
{
    const struct cabc_wifi_mode *mode = &packet->contents.mode;
    packet->symbols = cabc_wifi_symbols(mode);
    const struct cabc_cp_drift drift = cabc_wifi_follow_prefixes(packet);
    cabc_wifi_train(packet, cabc_wifi_first_data_symbol(mode));
    packet->tag_matters = kind == CABC_DETECTOR_AUTO ? cabc_wifi_tag_interference(packet) >
                                                           NOTICEABLE_TAG * packet->noise_power
                                                     : kind != CABC_DETECTOR_DIRECT;
    if (cabc_wifi_is_ht(mode) && packet->tag_matters) {
        cabc_wifi_joint_train_ht(packet);
    } else if (cabc_wifi_is_ht(mode)) {
        cabc_wifi_train_ht(packet, 0);
    }
    cabc_wifi_transform_data(packet, drift);
}

/* What came of the attempts on a packet. */
struct outcome {
    bool good;
    float noise_power;
};

static struct outcome decode_jointly(struct cabc_wifi_packet *packet, enum cabc_detector_kind kind,
                                     bool learn, bool first_attempt)
{
    if (learn) {
        cabc_wifi_joint_learn(packet);
    }
    const float noise_power = cabc_wifi_joint_equalise(packet, kind);
    return (struct outcome){cabc_wifi_decode_frames(packet, first_attempt), noise_power};
}

static struct outcome decode_directly(struct cabc_wifi_packet *packet)
{
    cabc_wifi_equalise_by_pilots(packet);
    return (struct outcome){cabc_wifi_decode_frames(packet, true), packet->noise_power};
}

static void read_tag(struct cabc_wifi_demodulator *demodulator)
{
    cabc_wifi_fit(&demodulator->fit, demodulator->packet);
    cabc_wifi_observe(&demodulator->observer, demodulator->packet, &demodulator->fit,
                      demodulator->tags);
    demodulator->tag.seen = cabc_tag_receiver_read(demodulator->tags) > 0;
    cabc_wifi_fit_tag(&demodulator->tag, demodulator->packet, &demodulator->fit,
                      &demodulator->observer, demodulator->tags);
}

static bool is_hopeless(const struct cabc_wifi_demodulator *demodulator)
{
    const struct cabc_wifi_packet *packet = demodulator->packet;
    const float subcarriers = (float)cabc_wifi_subcarriers(cabc_wifi_data_part(packet));
    const float noise = CABC_MIN(packet->noise_power, demodulator->tag.noise_power);
    return demodulator->fit.energy / subcarriers < HOPELESS_SHARE * needed_snr(packet) * noise;
}

/* Reads the tag, and while the frames are bad, goes round again with what that showed. */
static struct outcome refine(struct cabc_wifi_demodulator *demodulator, bool good, bool may_retry)
{
    struct cabc_wifi_packet *packet = demodulator->packet;
    read_tag(demodulator);
    for (size_t pass = 0; pass < MOST_SECOND_PASSES && !good && may_retry &&
                          !is_hopeless(demodulator) && may_try_again(demodulator);
         pass++) {
        cabc_wifi_equalise_again(packet, &demodulator->fit, &demodulator->tag, demodulator->tags);
        good = cabc_wifi_decode_frames(packet, false);
        read_tag(demodulator);
    }
    const enum cabc_wifi_part part = cabc_wifi_data_part(packet);
    cabc_response_copy(cabc_wifi_space(packet), demodulator->fit.mean[part].at,
                       packet->channel[part].direct.at);
    return (struct outcome){good, demodulator->tag.noise_power};
}

/* The default receiver: the cheapest first pass that should work, then more as needed. */
static struct outcome decode_best(struct cabc_wifi_demodulator *demodulator, bool may_retry)
{
    struct cabc_wifi_packet *packet = demodulator->packet;
    const bool harmful = packet->tag_matters &&
                         TAG_MARGIN * needed_snr(packet) * cabc_wifi_tag_interference(packet) > 1;
    struct outcome outcome =
        harmful ? decode_jointly(packet, CABC_DETECTOR_ML, false, true) : decode_directly(packet);
    const int64_t credit = demodulator->credit;
    if (!outcome.good && packet->tag_matters && may_retry && may_try_again(demodulator)) {
        outcome = decode_jointly(packet, CABC_DETECTOR_ML, true, false);
    }
    outcome = refine(demodulator, outcome.good, may_retry);
    if (outcome.good) {
        demodulator->credit = credit; /* work that rescues frames is never rationed */
    }
    return outcome;
}

/* Leaves the path of the tag that was heard, if any, for display. */
static struct cabc_heard_tag commit_reading(struct cabc_wifi_demodulator *demodulator,
                                            uint64_t sample)
{
    struct cabc_wifi_packet *packet = demodulator->packet;
    const struct cabc_heard_tag heard = cabc_tag_receiver_commit(demodulator->tags, sample);
    if (heard.chip_count > 0 && demodulator->sink->wants_estimates) {
        struct cabc_wifi_channel *channel = &packet->channel[cabc_wifi_data_part(packet)];
        const size_t first = cabc_wifi_window(packet, demodulator->fit.first);
        float mean_state = 0;
        cabc_expected_states(demodulator->tags, heard.tag, (double)first,
                             (double)(cabc_wifi_samples(&packet->contents.mode) - first), 1,
                             &mean_state);
        cabc_wifi_tag_response(&demodulator->observer, packet, demodulator->tags, heard.tag,
                               &channel->tag);
        cabc_response_add(cabc_wifi_space(packet), channel->tag.at, -mean_state,
                          channel->direct.at);
    }
    return heard;
}

static struct cabc_heard_tag commit_decisions(struct cabc_wifi_demodulator *demodulator,
                                              uint64_t sample)
{
    const struct cabc_wifi_packet *packet = demodulator->packet;
    const struct cabc_wifi_channel *channel = &packet->channel[cabc_wifi_data_part(packet)];
    const struct cabc_tag_decisions decisions = {
        .llr = demodulator->chips,
        .chips = cabc_wifi_joint_chips(packet, demodulator->chips),
        .upright_llr = TRAINED_UPRIGHT_LLR,
        .level = (float)cabc_from_db(cabc_wifi_tag_level_db(packet)),
        .lean = cabc_response_dot(cabc_wifi_space(packet), channel->tag.at, channel->direct.at),
    };
    return cabc_tag_receiver_take(demodulator->tags, sample, &decisions);
}

bool cabc_wifi_demodulate(struct cabc_wifi_demodulator *demodulator, uint64_t sample,
                          bool cut_short)
{
    struct cabc_wifi_packet *packet = demodulator->packet;
    const enum cabc_detector_kind kind = demodulator->detector;
    transform(packet, kind);
    const struct outcome outcome = kind == CABC_DETECTOR_AUTO ? decode_best(demodulator, !cut_short)
                                   : kind == CABC_DETECTOR_DIRECT
                                       ? decode_directly(packet)
                                       : decode_jointly(packet, kind, true, true);
    if (outcome.good) {
        cabc_wifi_demodulator_earn(demodulator, INPUT_PER_CREDIT * cost_of_pass(demodulator));
    }
    packet->noise_power = outcome.noise_power;
    const struct cabc_frame common = cabc_wifi_describe_frame(packet, demodulator->rate_hz);
    cabc_wifi_report_frames(packet, sample, common, cut_short, demodulator->sink);
    if (cut_short && !outcome.good) {
        demodulator->sink->counts[CABC_COUNT_TRUNCATED]++;
        return false;
    }

    const struct cabc_heard_tag heard =
        kind == CABC_DETECTOR_AUTO     ? commit_reading(demodulator, sample)
        : kind == CABC_DETECTOR_DIRECT ? (struct cabc_heard_tag){0}
                                       : commit_decisions(demodulator, sample);
    if (demodulator->sink->wants_estimates) {
        cabc_wifi_report_estimates(packet, sample, heard.chips, heard.chip_count,
                                   demodulator->sink);
    }
    return outcome.good;
}
