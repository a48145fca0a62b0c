/* The causes that can be proved on an excerpt of a recording. Each test returns what to tell the
 * user, or an empty text if the cause is ruled out. */
#ifndef CABC_IQ_CAUSES_H
#define CABC_IQ_CAUSES_H

#include "iq/diagnose/advice.h"
#include "iq/diagnose/trial.h"

struct cabc_evidence {
    struct cabc_excerpt excerpt;
    struct cabc_reading given; /* as in the run that failed */
    const uint64_t *counts;    /* of that run */
    struct cabc_iq_statistics statistics;
    double channel_width_hz;
    bool is_as_stored;  /* the bytes are the file's own, so they can be read as another type */
    bool states_format; /* so that --format would be ignored */
    size_t spare_bytes; /* after the file's last whole sample */
};

/* misread.c: the recording is sound, but was read with the wrong flags. */
struct cabc_advice cabc_diagnose_signedness(const struct cabc_evidence *evidence);
struct cabc_advice
cabc_diagnose_alignment(const struct cabc_evidence *evidence); /* and swapped I, Q */
struct cabc_advice cabc_diagnose_level(const struct cabc_evidence *evidence);
struct cabc_advice cabc_diagnose_format(const struct cabc_evidence *evidence);
struct cabc_advice cabc_diagnose_rate(const struct cabc_evidence *evidence);
struct cabc_advice cabc_diagnose_offset(const struct cabc_evidence *evidence);

/* radio_faults.c: the radio is at fault. */
struct cabc_advice cabc_diagnose_antennas(const struct cabc_evidence *evidence);
struct cabc_advice cabc_diagnose_imbalance(const struct cabc_evidence *evidence);
struct cabc_advice cabc_diagnose_strength(const struct cabc_evidence *evidence);

#endif
