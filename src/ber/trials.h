/* The Monte Carlo trials of one point, for one thread: draw, detect, count. The channels are those
 * of Yang et al., Section VI, and the flat link is their Section II-B. */
#ifndef CABC_BER_TRIALS_H
#define CABC_BER_TRIALS_H

#include "ber/point.h"

struct cabc_ber_trials;

/* A point's trials are cut into this many chunks, each under a millisecond's work. */
uint64_t cabc_ber_chunks(const struct cabc_ber_point *point);

/* The point must outlive the result. */
struct cabc_ber_trials *cabc_ber_trials_create(const struct cabc_ber_point *point,
                                               struct cabc_error *error);
void cabc_ber_trials_destroy(struct cabc_ber_trials *trials);

/* The draws depend on the seed and the chunk, and not on the detector, the SNR or the tag's level:
 * curves are smooth, and two detectors meet the very same trials. */
struct cabc_ber_tally cabc_ber_trials_run(struct cabc_ber_trials *trials, uint64_t chunk);

#endif
