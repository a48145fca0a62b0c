/* Decodes one packet whose headers are known, and the tag on it, with the chosen detector. */
#ifndef CABC_WIFI_OFDM_DEMODULATOR_H
#define CABC_WIFI_OFDM_DEMODULATOR_H

#include "wifi/ofdm/second_pass.h"

struct cabc_wifi_demodulator {
    struct cabc_wifi_packet *packet;
    struct cabc_sink *sink;
    struct cabc_tag_receiver *tags;
    enum cabc_detector_kind detector;
    double rate_hz;
    int64_t credit; /* samples that second passes may still work on */
    struct cabc_wifi_fit fit;
    struct cabc_ofdm_observer observer;
    struct cabc_fitted_tag tag;
    float *chips;
};

void cabc_wifi_demodulator_init(struct cabc_wifi_demodulator *demodulator,
                                struct cabc_arena *arena);

/* Notes that the input has moved on, which earns credit for second passes. */
void cabc_wifi_demodulator_earn(struct cabc_wifi_demodulator *demodulator, int64_t samples);

/* Reports the packet's events, and returns whether its frames were all good. Of a packet that was
 * cut short, only the good frames are reported. */
bool cabc_wifi_demodulate(struct cabc_wifi_demodulator *demodulator, uint64_t sample,
                          bool cut_short);

#endif
