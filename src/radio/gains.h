/* A radio's gains. Drivers clamp and round them silently, so each is checked first. */
#ifndef CABC_RADIO_GAINS_H
#define CABC_RADIO_GAINS_H

#include "radio/radio.h"

/* On every channel: switches AGC off, sets the overall gain and then the named ones, and notes in
 * radio->gains what is in force. Without an overall gain, a transmitter starts from its least. */
enum cabc_status cabc_radio_set_gains(struct cabc_radio *radio, struct cabc_error *error);

/* Changes the overall gain by a few decibels a step. An amplifier stays as it is. */
void cabc_radio_step_gain(struct cabc_radio *radio, int steps);

#endif
