/* A radio's gains. Drivers clamp and round them without a word, so each is checked first. */
#ifndef CABC_RADIO_GAINS_H
#define CABC_RADIO_GAINS_H

#include "radio/radio.h"

/* Sets the overall gain and then the named ones, on every channel. A transmitter that was given
 * neither gets its least. */
enum cabc_status cabc_radio_set_gains(const struct cabc_radio *radio, struct cabc_error *error);

#endif
