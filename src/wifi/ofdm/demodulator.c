/* The order of the work on one packet:
 *
 *     CP sync > FFT > pilots > two-step ML or equaliser > FEC > frames
 *                                      ^                   |
 *                                 second pass < tag reader < observation
 */
#include "wifi/ofdm/demodulator.h"

#include "wifi/ofdm/backscatter/fit.h"
#include "wifi/ofdm/backscatter/two_step_ml.h"
#include "wifi/ofdm/headers.h"
#include "wifi/ofdm/report.h"
#include "wifi/ofdm/strategies.h"
#include "wifi/ofdm/symbols/equaliser.h"
#include "wifi/ofdm/symbols/pilots.h"

/* The paper's detectors take the resting state from the L-LTF, and are seldom wrong about it. */
static const float TRAINED_UPRIGHT_LLR = 4;

static void synchronise(struct cabc_wifi_packet *packet)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    cabc_wifi_sync_to_prefixes(&packet->tools->prefixes, packet->history, layout, &packet->sync);
    const double gross_drift = packet->sync.drift;
    cabc_wifi_train_and_transform(packet);
    if (packet->antennas > 1 && cabc_wifi_align_antennas(packet)) {
        packet->sync.drift = gross_drift;
        cabc_wifi_train_and_transform(packet);
    }
    if (layout->mode.format == PPDU_VHT && !packet->pilots_only) {
        cabc_wifi_read_sig_b(packet);
    }
}

/* Leaves the paths of the tag that was heard in the data's channel, for display. */
static struct cabc_heard_tag commit_reading(struct cabc_wifi_attempt *attempt, uint64_t sample)
{
    struct cabc_tag_receiver *reader = attempt->demodulator->tags;
    struct cabc_wifi_channel *channel = attempt->packet->data;
    struct cabc_heard_tag heard = {0};
    if (attempt->was_read) {
        heard = cabc_tag_receiver_commit(reader, sample);
        cabc_response_copy(channel, &channel->mean, &channel->direct);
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
static bool decode_as_named(struct cabc_wifi_attempt *attempt, enum cabc_detector_kind kind)
{
    struct cabc_wifi_packet *packet = attempt->packet;
    const bool decides = kind != CABC_DETECTOR_DIRECT && cabc_wifi_find_tag_channel(attempt);
    if (decides) {
        cabc_two_step_ml_retrain(packet);
        attempt->noise_power = cabc_two_step_ml_equalise(packet, kind);
        cabc_response_copy(packet->data, &packet->data->direct, &packet->data->mean);
    } else {
        cabc_wifi_equalise_by_pilots(packet);
    }
    cabc_wifi_decode(attempt);
    return decides;
}

static struct cabc_heard_tag commit_decisions(const struct cabc_wifi_attempt *attempt,
                                              uint64_t sample)
{
    const struct cabc_wifi_channel *channel = attempt->packet->data;
    float llr[PPDU_MAX_SYMBOLS];
    const struct cabc_tag_decisions decisions = {
        .llr = llr,
        .chips = cabc_two_step_ml_chips(attempt->packet, llr),
        .upright_llr = TRAINED_UPRIGHT_LLR,
        .level = cabc_response_energy(channel, &channel->tag) /
                 cabc_response_energy(channel, &channel->direct),
        .correlation = cabc_response_dot(channel, &channel->tag, &channel->direct),
    };
    return cabc_tag_receiver_take(attempt->demodulator->tags, sample, &decisions);
}

/* --- The whole packet */

/* A named detector's symbols go out as it saw them. Otherwise the channels are fitted to all of the
 * decoded source, and the phase is smoothed, so that it follows no single chip's decision. */
static void report_symbols(const struct cabc_wifi_attempt *attempt, uint64_t sample, bool decided,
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
    struct cabc_wifi_attempt attempt = {
        demodulator, packet, .noise_power = packet->data->noise_power, .dense_margin = INFINITY};
    bool decided = false;
    if (!packet->pilots_only && kind == CABC_DETECTOR_AUTO) {
        cabc_wifi_decode_best(&attempt, !cut_short);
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
        cabc_wifi_read_tags_finally(&attempt);
    }
    if (attempt.was_read &&
        (attempt.decoded.complete || (packet->pilots_only && attempt.pilots_held))) {
        cabc_wifi_learn_imbalance(&demodulator->imbalance, packet);
    }

    if (attempt.was_decoded) {
        const struct cabc_frame common =
            cabc_wifi_describe(packet, attempt.noise_power, demodulator->rate_hz);
        cabc_wifi_report_frames(packet, sample, &attempt.decoded, common, cut_short, sink);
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
