/* Finds out why a recording gave no frame, by decoding a part of it in other ways. */
#ifndef CABC_IQ_DIAGNOSIS_H
#define CABC_IQ_DIAGNOSIS_H

#include "config/config.h"
#include "dsp/samples.h"

/* How much of the input's start is worth keeping for a diagnosis. */
#define CABC_DIAGNOSIS_BYTES ((size_t)4 << 20)

struct cabc_diagnosis {
    bool found;
    char message[256]; /* one line: the cause, and the flags that settle it */
};

/* `samples` are the bytes that the receiver was given, and `config` what it was created with.
 * Allocates, and may take a second. */
struct cabc_diagnosis cabc_diagnose(const struct cabc_config *config,
                                    enum cabc_sample_format format, const void *samples,
                                    size_t bytes);

#endif
