#include "wifi/ofdm/demodulator.h"

#include "base/numeric.h"
#include "core/format.h"
#include "wifi/ofdm/frames.h"
#include "wifi/ofdm/pilot_detector.h"
#include "wifi/ofdm/report.h"
#include "wifi/ofdm/second_pass.h"
#include "wifi/ofdm/training.h"
#include "wifi/ofdm/transform.h"

enum {
    MOST_SECOND_PASSES = 3,
    SHORTCUTS = 31,  /* between one fitted packet and the next */
    GLANCE_REST = 8, /* packets without a glance, after one that failed */
    /* Second passes that fail may go over a sixteenth of the input, and besides as much as has been
     * decoded. That bounds the worst case. They may save up for a few of the longest packets. */
    INPUT_PER_CREDIT = 16,
    MOST_CREDIT = 8 * WIFI_MAX_SAMPLES,
};

/* Under this share of the noise, the tag's interference could as well be the training's error. */
static const float NOTICEABLE_TAG = 0.25f;

/* Ignoring the tag is good enough while its interference is this far under what the rate bears. */
static const float TAG_MARGIN = 6;

/* With this much energy per symbol over the noise, the LTF alone measures the tag's path well. */
static const float OBVIOUS_TAG_SNR = 150;

/* A second pass gains a decibel at most against noise alone. */
static const float HOPELESS_SHARE = 0.6f;

/* The paper's detectors take the resting state from the LTF, and are seldom wrong about it. */
static const float TRAINED_UPRIGHT_LLR = 4;

void cabc_wifi_demodulator_init(struct cabc_wifi_demodulator *demodulator, unsigned spreading,
                                struct cabc_arena *arena)
{
    cabc_wifi_fit_init(&demodulator->fit, demodulator->packet->antennas, arena);
    cabc_wifi_tag_reader_init(&demodulator->tag, demodulator->packet, &demodulator->fit, spreading,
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
    enum {
        NO_CHIPS,
        GLANCED_CHIPS,
        DECIDED_CHIPS,
        READ_CHIPS
    } chips; /* from glance.h, joint.h or the tag reader */
    float noise_power;
};

static struct outcome decode_jointly(struct cabc_wifi_packet *packet, enum cabc_detector_kind kind,
                                     bool learn, bool first_attempt)
{
    if (learn) {
        cabc_wifi_joint_learn(packet);
    }
    const float noise_power = cabc_wifi_joint_equalise(packet, kind);
    return (struct outcome){cabc_wifi_decode_frames(packet, first_attempt), DECIDED_CHIPS,
                            noise_power};
}

static struct outcome decode_directly(struct cabc_wifi_packet *packet)
{
    cabc_wifi_equalise_by_pilots(packet);
    return (struct outcome){cabc_wifi_decode_frames(packet, true), NO_CHIPS, packet->noise_power};
}

static void read_tag(struct cabc_wifi_demodulator *demodulator)
{
    cabc_wifi_fit(&demodulator->fit, demodulator->packet);
    cabc_wifi_read_tag(&demodulator->tag);
}

static bool is_hopeless(const struct cabc_wifi_demodulator *demodulator)
{
    const struct cabc_wifi_packet *packet = demodulator->packet;
    const float subcarriers = (float)cabc_wifi_subcarriers(cabc_wifi_data_part(packet));
    const float noise = CABC_MIN(packet->noise_power, demodulator->tag.noise_power);
    return demodulator->fit.energy / subcarriers < HOPELESS_SHARE * needed_snr(packet) * noise;
}

/* A strong tag whose edges stay in the prefixes is read without error by two-step ML, and fitting
 * the packet would only cost time. It is fitted now and then all the same, to measure its timing.
 */
static bool may_take_shortcut(const struct cabc_wifi_demodulator *demodulator)
{
    const struct cabc_wifi_packet *packet = demodulator->packet;
    const struct cabc_wifi_mode *mode = &packet->contents.mode;
    const struct cabc_timing_memory *timings = &demodulator->tag.timings;
    const double first_edge = timings->delay_samples.mean;
    const double last_edge = first_edge + timings->stretch.mean * (double)cabc_wifi_samples(mode);
    const float tag_energy =
        cabc_response_energy(cabc_wifi_space(packet), packet->channel[WIFI_LEGACY_PART].tag.at);
    return demodulator->shortcuts > 0 && packet->tag_matters &&
           tag_energy > OBVIOUS_TAG_SNR * packet->noise_power &&
           CABC_MIN(first_edge, last_edge) > -WIFI_PREFIX / 2.0 &&
           CABC_MAX(first_edge, last_edge) < WIFI_PREFIX;
}

/* Reads the tag, and while the frames are bad, goes round again with what that showed. */
static struct outcome refine(struct cabc_wifi_demodulator *demodulator, bool good, bool may_retry)
{
    struct cabc_wifi_packet *packet = demodulator->packet;
    read_tag(demodulator);
    for (size_t pass = 0; pass < MOST_SECOND_PASSES && !good && may_retry &&
                          !is_hopeless(demodulator) && may_try_again(demodulator);
         pass++) {
        cabc_wifi_equalise_again(packet, &demodulator->fit, &demodulator->tag);
        good = cabc_wifi_decode_frames(packet, false);
        read_tag(demodulator);
    }
    const enum cabc_wifi_part part = cabc_wifi_data_part(packet);
    cabc_response_copy(cabc_wifi_space(packet), demodulator->fit.mean[part].at,
                       packet->channel[part].direct.at);
    return (struct outcome){good, READ_CHIPS, demodulator->tag.noise_power};
}

/* The default receiver: the cheapest first pass that should work, then more as needed. */
static struct outcome decode_best(struct cabc_wifi_demodulator *demodulator, bool may_retry)
{
    struct cabc_wifi_packet *packet = demodulator->packet;
    const bool harmful = packet->tag_matters &&
                         TAG_MARGIN * needed_snr(packet) * cabc_wifi_tag_interference(packet) > 1;
    const bool obvious = may_take_shortcut(demodulator);
    const bool shortcut = obvious && !packet->contents.mode.short_guard;
    struct outcome outcome = {.chips = GLANCED_CHIPS};
    if (shortcut && demodulator->glance_rest == 0 &&
        cabc_wifi_glance(packet, &outcome.noise_power)) {
        outcome.good = cabc_wifi_joint_is_clear(packet) && cabc_wifi_decode_frames(packet, true);
        demodulator->glance_rest = outcome.good ? 0 : GLANCE_REST;
    }
    demodulator->glance_rest -= demodulator->glance_rest > 0;
    if (!outcome.good) {
        outcome = harmful || shortcut ? decode_jointly(packet, CABC_DETECTOR_ML, false, true)
                                      : decode_directly(packet);
    }
    /* With no second pass to serve, the fit is not worth its time for a failed packet either. */
    const bool hurried = !outcome.good && !can_afford_pass(demodulator);
    const bool enough = shortcut ? (outcome.good || hurried) && cabc_wifi_joint_is_clear(packet)
                                 : hurried && obvious && harmful &&
                                       cabc_wifi_joint_has_every_chip(packet, demodulator->chips);
    if (enough) {
        demodulator->sink->counts[CABC_COUNT_SECOND_PASSES_SHED] += !outcome.good;
        demodulator->shortcuts--;
        return outcome;
    }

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

/* These two pass the tag's chips to the link layer. If they prove to be a tag's, they leave soft
 * chips and the tag's path for display, and return how many chips there are. */
static size_t commit_reading(struct cabc_wifi_demodulator *demodulator, uint64_t sample)
{
    struct cabc_wifi_tag_reader *tag = &demodulator->tag;
    const float sign =
        cabc_wifi_commit_tag(tag, demodulator->tag_decoder, sample, demodulator->rate_hz);
    if (sign != 0) {
        demodulator->shortcuts = SHORTCUTS;
    }
    if (sign == 0 || !demodulator->sink->wants_estimates) {
        return 0;
    }
    struct cabc_wifi_packet *packet = demodulator->packet;
    const struct cabc_space space = cabc_wifi_space(packet);
    const enum cabc_wifi_part part = cabc_wifi_data_part(packet);
    struct cabc_wifi_channel *channel = &packet->channel[part];
    cabc_response_scale(space, tag->h_tag.at, sign, channel->tag.at);
    cabc_response_smooth(space, &packet->tools.smoother[part], 1 / tag->precision, channel->tag.at);
    cabc_response_add(space, channel->tag.at, -sign * tag->mean_chip, channel->direct.at);
    for (size_t chip = CABC_TAG_LEAD_CHIPS; chip < tag->chips.count; chip++) {
        demodulator->chips[chip - CABC_TAG_LEAD_CHIPS] = sign * cabc_chips_soft(&tag->chips, chip);
    }
    return tag->chips.count - CABC_TAG_LEAD_CHIPS;
}

static size_t commit_decisions(struct cabc_wifi_demodulator *demodulator, uint64_t sample,
                               bool glanced)
{
    const size_t count = cabc_wifi_joint_chips(demodulator->packet, demodulator->chips);
    struct cabc_tag_burst burst = {
        .sample = sample,
        .llr = demodulator->chips,
        .chips = count,
        .upright_llr = TRAINED_UPRIGHT_LLR,
        .level_db = cabc_wifi_tag_level_db(demodulator->packet),
    };
    if (demodulator->detector == CABC_DETECTOR_AUTO) {
        cabc_wifi_put_tag_timing(&demodulator->tag.timings, demodulator->rate_hz, &burst);
    }
    if (!cabc_tag_decoder_push(demodulator->tag_decoder, &burst).confirmed ||
        !demodulator->sink->wants_estimates) {
        return 0;
    }
    if (glanced) { /* all subcarriers show the chips 11 dB better than the pilots did */
        cabc_wifi_joint_equalise(demodulator->packet, CABC_DETECTOR_ML);
        cabc_wifi_joint_chips(demodulator->packet, demodulator->chips);
    }
    float mean = CABC_TINY;
    for (size_t i = 0; i < count; i++) {
        mean += fabsf(demodulator->chips[i]) / (float)count;
    }
    for (size_t i = 0; i < count; i++) {
        demodulator->chips[i] /= mean;
    }
    return count;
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

    const size_t chips = outcome.chips == READ_CHIPS ? commit_reading(demodulator, sample)
                         : outcome.chips != NO_CHIPS
                             ? commit_decisions(demodulator, sample, outcome.chips == GLANCED_CHIPS)
                             : 0;
    if (demodulator->sink->wants_estimates) {
        cabc_wifi_report_estimates(packet, sample, demodulator->chips, chips, demodulator->sink);
    }
    return outcome.good;
}
