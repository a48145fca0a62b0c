/* The single-carrier receiver: holds the samples until a whole packet is there, and reports it. */
#ifndef CABC_PAPER_CARRIER_RECEIVER_H
#define CABC_PAPER_CARRIER_RECEIVER_H

#include "waveform/waveform.h"

/* These are the entries of struct cabc_waveform. */
void *cabc_carrier_receiver_create(const struct cabc_config *config, struct cabc_sink *sink,
                                   struct cabc_error *error);
void cabc_carrier_receiver_push(void *object, const float complex *const *samples, size_t count);
void cabc_carrier_receiver_flush(void *object);
void cabc_carrier_receiver_set_detector(void *object, enum cabc_detector_kind kind);
void cabc_carrier_receiver_destroy(void *object);

#endif
