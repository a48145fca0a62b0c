/* What a stretch of samples shows before any decoding: its level, its clipping, its centre and
 * its distribution. */
#ifndef CABC_IQ_STATISTICS_H
#define CABC_IQ_STATISTICS_H

#include <complex.h>
#include <stddef.h>

/* How Q differs from I: it holds gain * (q cos(radians) + i sin(radians)). */
struct cabc_imbalance {
    double gain;
    double radians;
};

struct cabc_iq_statistics {
    double peak;          /* the largest finite I or Q, in magnitude */
    double clipped_share; /* of the samples, where they pile up at that peak; otherwise 0 */
    double centre_turns;  /* the middle of the first antenna's spectrum, in turns per sample */
    /* Of I and of Q: the fourth moment over the squared variance, which is 3 for noise or OFDM and
     * more for bursts of it. */
    double kurtosis[2];
    struct cabc_imbalance imbalance; /* if the signal itself favours no phase */
};

/* `count` samples per antenna, the antennas interleaved. */
struct cabc_iq_statistics cabc_iq_statistics(const float complex *samples, size_t count,
                                             size_t antennas);

void cabc_undo_imbalance(struct cabc_imbalance imbalance, float complex *samples, size_t count);

#endif
