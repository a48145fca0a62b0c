/* Decodes one OFDM packet whose headers are known, and the tags on it, with the chosen detector. */
#ifndef CABC_WIFI_OFDM_DEMODULATOR_H
#define CABC_WIFI_OFDM_DEMODULATOR_H

#include "wifi/ofdm/imbalance.h"
#include "wifi/ofdm/pilot_rotation.h"
#include "wifi/ofdm/tag_channel.h"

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

/* Notes that the input has moved on, which pays for retries. */
void cabc_wifi_demodulator_earn(struct cabc_wifi_demodulator *demodulator, int64_t samples);

/* Whether a packet whose data cannot be decoded is still worth waiting for: its pilots show the tag
 * if a chip covers a symbol. */
bool cabc_wifi_wants_pilots(const struct cabc_wifi_demodulator *demodulator,
                            const struct cabc_ppdu_layout *layout);

/* Reports the packet's events, and returns whether its frames were all good or its pilots held. Of
 * a packet that was cut short, only the good frames are reported. */
bool cabc_wifi_demodulate(struct cabc_wifi_demodulator *demodulator,
                          struct cabc_wifi_packet *packet, uint64_t sample, bool cut_short);

#endif
