/* Finds the messages in a switch file, which holds only load states, so that the truth can list
 * them. A receiver of its own hears what the tag hears and the tag's reflection, with no noise and
 * no further channel. The receiver under test sees none of this. */
#ifndef CABC_SIM_SWITCH_TRUTH_H
#define CABC_SIM_SWITCH_TRUTH_H

#include "config/config.h"

#include <cabc/event.h>

#include <complex.h>

struct cabc_switch_truth;

/* The handler gets tag messages, at samples of the source, whose rate this is. */
struct cabc_switch_truth *cabc_switch_truth_create(const struct cabc_config *config, double rate_hz,
                                                   cabc_event_handler *handler, void *user,
                                                   struct cabc_error *error);
void cabc_switch_truth_destroy(struct cabc_switch_truth *truth);

/* `incident` is NULL for silence. A count of 0 is the end. */
void cabc_switch_truth_hear(struct cabc_switch_truth *truth, const float complex *incident,
                            const int8_t *states, size_t count);

#endif
