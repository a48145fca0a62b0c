/* One point of an error-rate curve, and what its trials add up to. A trial is one tag symbol with
 * its K source symbols, on channels drawn for it alone. */
#ifndef CABC_BER_POINT_H
#define CABC_BER_POINT_H

#include "batch/interval.h"
#include "config/ber.h"
#include "detect/detector.h"

#include <stdbool.h>

/* The OFDM link's shape, in samples (Yang et al., Section IV-A). */
struct cabc_ber_multipath {
    size_t prefix;
    size_t direct_taps;
    size_t incident_taps;
    size_t reflected_taps;
    size_t delay;        /* the paper's d */
    size_t timing_error; /* the paper's d0 */
};

struct cabc_ber_point {
    enum cabc_ber_channel channel;
    enum cabc_detector_kind detector; /* DIRECT is the paper's baseline: a link with no tag */
    size_t antennas;
    size_t symbols_per_tag;
    double snr_db;
    double tag_level_db;
    enum cabc_source_alphabet source;
    enum cabc_tag_alphabet tag;
    size_t pilots;                       /* in each tag state; 0 for known channels */
    struct cabc_ber_multipath multipath; /* zero in flat fading */
    uint64_t seed;
    uint64_t trial_limit;
    uint64_t error_limit; /* 0 for none */
};

/* Of the source or of the tag. */
struct cabc_ber_count {
    uint64_t bits;
    uint64_t errors;
    double squares;        /* the sum of each trial's errors squared, since they come in clusters */
    uint64_t theory_draws; /* the channels on which a closed form was evaluated */
    double theory_sum;
};

struct cabc_ber_tally {
    uint64_t trials;
    struct cabc_ber_count source;
    struct cabc_ber_count tag;
};

static inline bool cabc_ber_has_tag(const struct cabc_ber_point *point)
{
    return point->detector != CABC_DETECTOR_DIRECT;
}

/* Whether anything of the previous OFDM symbol, the source's or the tag's, outlasts the prefix. */
bool cabc_ber_overruns_prefix(const struct cabc_ber_point *point);

void cabc_ber_tally_add(struct cabc_ber_tally *sum, const struct cabc_ber_tally *more);

/* The count must have some bits. */
struct cabc_rate_estimate cabc_ber_estimate_rate(const struct cabc_ber_count *count,
                                                 uint64_t trials);

#endif
