/* Rules out causes for a recording that gave few frames or none, as trying each of them takes time.
 */
#ifndef CABC_IQ_TRIAGE_H
#define CABC_IQ_TRIAGE_H

#include "config/general.h"
#include "iq/diagnose/statistics.h"

#include <cabc/event.h>

/* A recording of up to so many samples may show no burst of energy, as one packet fills it. */
#define CABC_ONE_PACKET 400000

struct cabc_suspects {
    bool alignment; /* the order of I and Q, or where a sample starts */
    bool encoding;  /* the sample type or the scale */
    bool band;      /* the rate, or the channel's place */
};

/* From the receiver's counters, and the statistics of the recording's start. */
struct cabc_suspects cabc_triage(enum cabc_waveform_kind waveform,
                                 const uint64_t counts[CABC_COUNTERS],
                                 const struct cabc_iq_statistics *start);

#endif
