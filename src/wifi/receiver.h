/* The Wi-Fi receiver behind struct cabc_waveform. It holds each packet until its last sample is in,
 * and then works on the whole of it:
 *
 *     spurs > search > preamble > headers > (wait) > ofdm/demodulator
 */
#ifndef CABC_WIFI_RECEIVER_H
#define CABC_WIFI_RECEIVER_H

#include "waveform/waveform.h"

void *cabc_wifi_receiver_create(const struct cabc_config *config, struct cabc_sink *sink,
                                struct cabc_error *error);
void cabc_wifi_receiver_push(void *object, const float complex *const *samples, size_t count);
void cabc_wifi_receiver_flush(void *object);
void cabc_wifi_receiver_set_detector(void *object, enum cabc_detector_kind kind);
void cabc_wifi_receiver_destroy(void *object);

#endif
