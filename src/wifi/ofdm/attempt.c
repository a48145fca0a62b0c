#include "wifi/ofdm/attempt.h"

#include "wifi/ofdm/backscatter/observe.h"
#include "wifi/ofdm/backscatter/other_state.h"
#include "wifi/ofdm/backscatter/pilots_alone.h"
#include "wifi/ofdm/backscatter/two_step_ml.h"
#include "wifi/ofdm/symbols/fft.h"
#include "wifi/ofdm/symbols/mapped_training.h"
#include "wifi/ofdm/symbols/pilots.h"
#include "wifi/ofdm/symbols/training.h"

enum {
    /* Retries that fail may go over a sixteenth of the input, and besides as much as has been
     * decoded. That bounds the worst case. They may run ahead by a few of the longest packets. */
    INPUT_PER_RETRY = 16,
    MOST_DEBT = 8 * PPDU_MAX_SAMPLES,
    ROUNDS_PER_RETRY = 2,  /* of ICI cancellation, that take as long */
    SEARCH_SAMPLES = 4000, /* a search for the tag's channel takes as long as a retry over these */
};

void cabc_wifi_train_and_transform(struct cabc_wifi_packet *packet)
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

float cabc_wifi_needed_snr(const struct cabc_ppdu_layout *layout)
{
    const size_t points = layout->tones->all_data * layout->mode.streams;
    return 2.5f * (exp2f((float)layout->symbol_data_bits / (float)points) - 1);
}

void cabc_wifi_decode(struct cabc_wifi_attempt *attempt)
{
    attempt->decoded = cabc_ppdu_decode(attempt->packet->tools->codec);
    if (!attempt->was_decoded && !attempt->decoded.complete) {
        attempt->dense_margin =
            cabc_wifi_dense_snr(attempt->packet) / cabc_wifi_needed_snr(&attempt->packet->layout);
        attempt->is_false_alarm = attempt->packet->layout.mode.format == PPDU_LEGACY &&
                                  !cabc_wifi_has_pilots(attempt->packet);
    }
    attempt->was_decoded = true;
    attempt->was_read = false;
}

void cabc_wifi_read_tags(struct cabc_wifi_attempt *attempt)
{
    struct cabc_tag_receiver *reader = attempt->demodulator->tags;
    if (!attempt->was_read) {
        const float unexplained = cabc_wifi_observe(attempt->packet, reader);
        attempt->tags = cabc_tag_receiver_read(reader);
        attempt->noise_power = CABC_MIN(unexplained, attempt->noise_power);
        attempt->was_read = true;
    }
}

void cabc_wifi_read_tags_finally(struct cabc_wifi_attempt *attempt)
{
    struct cabc_wifi_demodulator *demodulator = attempt->demodulator;
    struct cabc_wifi_packet *packet = attempt->packet;
    attempt->by_pilots =
        packet->pilots_only || (attempt->decoded.good_frames == 0 && attempt->dense_margin < 1);
    if (attempt->by_pilots) {
        const bool fitted_wrong_decisions = attempt->was_read || attempt->retries > 0;
        if (fitted_wrong_decisions) {
            cabc_wifi_train_mapped(packet);
        }
        attempt->pilots_held =
            cabc_wifi_observe_pilots(packet, &demodulator->rotations, demodulator->tags);
        attempt->tags = cabc_tag_receiver_read(demodulator->tags);
        attempt->was_read = true;
    }
    cabc_wifi_read_tags(attempt);
    const bool is_quiet =
        attempt->tags == 0 ||
        cabc_wifi_tag_is_harmless(packet, 2 * cabc_tag_level(demodulator->tags, 0));
    demodulator->quiet_packets = is_quiet ? demodulator->quiet_packets + 1 : 0;
}

/* In the samples that plain retries would go over in the same time. */
static int64_t retry_work(const struct cabc_wifi_attempt *attempt)
{
    return (int64_t)(attempt->retries * attempt->packet->layout.samples +
                     attempt->searches * SEARCH_SAMPLES +
                     attempt->passes.round_samples / ROUNDS_PER_RETRY);
}

bool cabc_wifi_can_afford_retry(const struct cabc_wifi_attempt *attempt)
{
    const struct cabc_wifi_demodulator *demodulator = attempt->demodulator;
    return !demodulator->sink->overloaded &&
           demodulator->debt + retry_work(attempt) + (int64_t)attempt->packet->layout.samples <=
               MOST_DEBT;
}

void cabc_wifi_settle_debt(const struct cabc_wifi_attempt *attempt)
{
    struct cabc_wifi_demodulator *demodulator = attempt->demodulator;
    const int64_t earned = (int64_t)attempt->packet->layout.samples + retry_work(attempt);
    demodulator->debt = attempt->decoded.complete ? CABC_MAX(demodulator->debt - earned, 0)
                                                  : demodulator->debt + retry_work(attempt);
}

void cabc_wifi_demodulator_earn(struct cabc_wifi_demodulator *demodulator, int64_t samples)
{
    demodulator->debt = CABC_MAX(demodulator->debt - samples / INPUT_PER_RETRY, 0);
}

bool cabc_wifi_find_tag_channel(struct cabc_wifi_attempt *attempt)
{
    struct cabc_wifi_packet *packet = attempt->packet;
    if (!cabc_two_step_ml_suits(packet)) {
        return false;
    }
    if (cabc_wifi_recall_tag_channel(packet, &attempt->demodulator->tag_channel)) {
        return true;
    }
    const bool learns =
        attempt->searches == 0 && (attempt->demodulator->detector != CABC_DETECTOR_AUTO ||
                                   cabc_wifi_can_afford_retry(attempt));
    attempt->searches += learns;
    return learns && cabc_wifi_learn_tag_channel(packet);
}
