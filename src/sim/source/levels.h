/* Measures the power and the autocorrelation of a signal's packets, so that a channel can be scaled
 * to them and a detector set. */
#ifndef CABC_SIM_SOURCE_LEVELS_H
#define CABC_SIM_SOURCE_LEVELS_H

#include "config/channel.h"

#include <complex.h>

struct cabc_source_levels {
    float complex dc;
    double power; /* during packets, without DC; 0 if there are none */
    double floor; /* between them */
    /* The mean of x[n + lag] conj(x[n]) during packets, over the power. */
    double complex correlation[CABC_MAX_PATHS];
};

/* As many lags as scaling this channel's paths needs. */
static inline size_t cabc_correlation_lags(const struct cabc_channel_config *channel)
{
    return channel->delay_spread_ns > 0 ? CABC_MAX_PATHS : (size_t)channel->paths;
}

/* `block` is the resolution in time: a fraction of the shortest packet. Returns false if memory
 * runs out. */
bool cabc_measure_levels(const float complex *samples, size_t count, size_t block, size_t lags,
                         struct cabc_source_levels *levels);

#endif
