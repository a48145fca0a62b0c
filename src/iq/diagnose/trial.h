/* Decodes an excerpt of a recording again, read in another way. A cause is named only when undoing
 * it makes frames decode, or the headers of packets that cabc skips. */
#ifndef CABC_IQ_TRIAL_H
#define CABC_IQ_TRIAL_H

#include "config/config.h"
#include "iq/diagnose/statistics.h"
#include "iq/file/encoding.h"

#include <stdint.h>

/* A trial ends once it has so many good frames. */
#define CABC_TRIAL_FRAMES 16

/* One way to read the bytes. */
struct cabc_reading {
    struct cabc_encoding encoding;
    size_t skip_bytes;
    double rate_hz;
    double offset_hz;
    double gain_db;
    bool swap_iq;
    size_t only_antenna;          /* from 1; 0 for all of them */
    struct cabc_imbalance undone; /* {0} leaves the samples as they are */
};

/* The part of the recording that every trial reads. */
struct cabc_excerpt {
    const struct cabc_config *config;
    const unsigned char *bytes;
    size_t byte_count;
    bool counts_skipped;    /* the run found no headers, so even skipped packets are progress */
    bool ignores_dsss;      /* its slowest rates decode even with I and Q swapped */
    float complex *samples; /* room for all the bytes as cs8 */
};

struct cabc_outcome {
    size_t frames; /* with a good FCS */
    uint64_t sample[CABC_TRIAL_FRAMES];
    double cfo_hz[CABC_TRIAL_FRAMES];
    size_t skipped; /* packets, if the trial counts them and they are no accident */
    size_t bad_frames;
    size_t strong_failures; /* bad frames with ample SNR for their rate */
};

struct cabc_outcome cabc_trial_decode(const struct cabc_excerpt *excerpt,
                                      struct cabc_reading reading);

/* Of the samples before the receiver shifts, scales or swaps them. */
struct cabc_iq_statistics cabc_trial_statistics(const struct cabc_excerpt *excerpt,
                                                struct cabc_reading reading);

#endif
