/* IQ recordings in WAV and RF64: each antenna is a pair of audio channels, I then Q. */
#ifndef CABC_IQ_WAV_H
#define CABC_IQ_WAV_H

#include "iq/container/head.h"
#include "iq/file/layout.h"

bool cabc_is_wav(const struct cabc_head *head);

/* Fills in the layout of its open file. */
enum cabc_status cabc_wav_open(struct cabc_layout *layout, struct cabc_error *error);

#endif
