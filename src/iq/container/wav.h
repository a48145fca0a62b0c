/* IQ recordings in WAV and RF64: each antenna is a pair of audio channels, I then Q. */
#ifndef CABC_IQ_WAV_H
#define CABC_IQ_WAV_H

#include "iq/file/layout.h"

bool cabc_is_wav(struct cabc_input_file *file);

/* Fills in the layout of its open file. */
enum cabc_status cabc_wav_read_layout(struct cabc_layout *layout, struct cabc_warnings *warnings,
                                      struct cabc_error *error);

#endif
