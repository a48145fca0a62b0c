/* Finds out why a recording gave few frames or none, by decoding a part of it in other ways. */
#ifndef CABC_IQ_DIAGNOSIS_H
#define CABC_IQ_DIAGNOSIS_H

#include "config/config.h"
#include "iq/reader.h"

/* How much of a recording is decoded again, and how much of its start shows whether to. */
#define CABC_DIAGNOSIS_BYTES ((size_t)4 << 20)
#define CABC_TRIAGE_BYTES ((size_t)64 << 10)

struct cabc_diagnosis {
    bool found;
    char message[320]; /* one line: the cause, and the flags that settle it */
};

struct cabc_symptoms {
    const struct cabc_config *config; /* what the receiver was created with */
    const uint64_t *counts;           /* its counters */
    struct cabc_iq_reader *reader;
    /* The first bytes that it was given: CABC_TRIAGE_BYTES if the reader can rewind, and otherwise
     * CABC_DIAGNOSIS_BYTES. There is room for the latter, and it may be overwritten. */
    void *head;
    size_t head_bytes;
};

/* Quick on plain noise and on packets that are merely weak; otherwise it may take a second. */
struct cabc_diagnosis cabc_diagnose(const struct cabc_symptoms *symptoms);

#endif
