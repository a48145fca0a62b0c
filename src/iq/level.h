/* Finds the gain for float samples that are too large or too small for the receiver, such as a
 * 32-bit converter's counts. */
#ifndef CABC_IQ_LEVEL_H
#define CABC_IQ_LEVEL_H

#include "iq/file/layout.h"

/* From a few stretches of the recording; a multiple of 20 dB, and 0 for any ordinary level. */
double cabc_level_gain_db(struct cabc_layout *layout);

#endif
