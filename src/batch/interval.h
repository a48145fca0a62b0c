/* The confidence interval of an error rate. */
#ifndef CABC_BATCH_INTERVAL_H
#define CABC_BATCH_INTERVAL_H

#include <math.h>

struct cabc_rate_estimate {
    double rate;
    double standard_error;
    double low; /* the 95% confidence interval */
    double high;
};

/* Wilson's score interval. Where errors come in clusters, `independent` is the number of
 * independent trials that would give the rate the variance that it has. */
static inline struct cabc_rate_estimate cabc_wilson_interval(double rate, double independent)
{
    /* 95% of a normal distribution lies within this many standard deviations. */
    const double z = 1.959964;
    const double pull = z * z / independent;
    const double far = rate + pull / 2 + sqrt(pull * (rate * (1 - rate) + pull / 4));
    return (struct cabc_rate_estimate){
        .rate = rate,
        .standard_error = sqrt(rate * (1 - rate) / independent),
        .low = rate * rate / far, /* the other root, without cancellation */
        .high = fmin(far / (1 + pull), 1),
    };
}

#endif
