/* What the cabc program asks of a receiver, beyond the public API. Only the thread that pushes may
 * call these, and not from within the handler. */
#ifndef CABC_RECEIVER_RECEIVER_H
#define CABC_RECEIVER_RECEIVER_H

#include "config/config.h"
#include "dsp/samples.h"

#include <cabc/receiver.h>

struct cabc_waveform;

/* cabc_receiver_create, with the waveform given rather than named by the configuration. */
struct cabc_receiver *cabc_receiver_create_for(const struct cabc_waveform *waveform,
                                               const struct cabc_config *config,
                                               cabc_event_handler *handler, void *user,
                                               struct cabc_error *error);

/* cabc_receiver_push for any sample format. */
void cabc_receiver_push_native(struct cabc_receiver *receiver, enum cabc_sample_format format,
                               const void *samples, size_t count);

/* Refuses, with the reason, a detector that needs more antennas. */
enum cabc_status cabc_receiver_set_detector(struct cabc_receiver *receiver,
                                            enum cabc_detector_kind kind, struct cabc_error *error);

/* While live input is piling up, the receiver leaves out optional work. */
void cabc_receiver_set_overloaded(struct cabc_receiver *receiver, bool overloaded);

#endif
