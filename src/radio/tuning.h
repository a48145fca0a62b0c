/* A radio's sample rate, filter and frequency: checked against its ranges, set, and read back. */
#ifndef CABC_RADIO_TUNING_H
#define CABC_RADIO_TUNING_H

#include "radio/radio.h"

/* Sets one channel to radio->rate_hz and radio->freq_hz, for a signal of that width. The rate
 * becomes the one that the radio chose. */
enum cabc_status cabc_radio_tune(struct cabc_radio *radio, size_t channel, double occupied_hz,
                                 struct cabc_error *error);

#endif
