/* From the `waveform` key to the code behind it. */
#ifndef CABC_RECEIVER_WAVEFORMS_H
#define CABC_RECEIVER_WAVEFORMS_H

#include "waveform/waveform.h"

const struct cabc_waveform *cabc_waveform_of(const struct cabc_config *config);

#endif
