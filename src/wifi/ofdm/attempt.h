/* An attempt at one packet: the steps that all ways of decoding it share, and the budget for
 * retries. */
#ifndef CABC_WIFI_OFDM_ATTEMPT_H
#define CABC_WIFI_OFDM_ATTEMPT_H

#include "wifi/ofdm/backscatter/pilot_rotation.h"
#include "wifi/ofdm/backscatter/second_pass.h"
#include "wifi/ofdm/backscatter/tag_channel.h"
#include "wifi/ofdm/imbalance.h"

/* What lasts from one packet to the next. */
struct cabc_wifi_demodulator {
    struct cabc_sink *sink;
    struct cabc_tag_receiver *tags;
    enum cabc_detector_kind detector;
    double rate_hz;
    int64_t debt;         /* samples that failed retries have gone over, and not yet earned */
    size_t quiet_packets; /* in a row, with no tag that could harm the source */
    struct cabc_wifi_tag_channel tag_channel;
    struct cabc_wifi_imbalance imbalance;
    struct cabc_rotation_memory rotations;
};

/* How far the work on a packet has come. */
struct cabc_wifi_attempt {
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

/* The training fields, then the FFT of the data. */
void cabc_wifi_train_and_transform(struct cabc_wifi_packet *packet);

/* The SNR per subcarrier that a rate needs: 4 dB above Shannon's bound for each stream's bits. */
float cabc_wifi_needed_snr(const struct cabc_ppdu_layout *layout);

/* Whether two-step ML suits the data, and has the tag's path for it. */
bool cabc_wifi_find_tag_channel(struct cabc_wifi_attempt *attempt);

/* Decodes the soft bits that were last made. */
void cabc_wifi_decode(struct cabc_wifi_attempt *attempt);

/* Has the tag reader read what was last decoded. In the end, the pilots stand in for nonsense. */
void cabc_wifi_read_tags(struct cabc_wifi_attempt *attempt);
void cabc_wifi_read_tags_finally(struct cabc_wifi_attempt *attempt);

bool cabc_wifi_can_afford_retry(const struct cabc_wifi_attempt *attempt);

/* Failed retries add to the debt. Good frames pay it off, and more so if retries rescued them. */
void cabc_wifi_settle_debt(const struct cabc_wifi_attempt *attempt);

/* Notes that the input has moved on, which pays for retries. */
void cabc_wifi_demodulator_earn(struct cabc_wifi_demodulator *demodulator, int64_t samples);

#endif
