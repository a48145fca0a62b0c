#include "iq/diagnose/statistics.h"

#include "base/numeric.h"

/* A 12-bit converter's two limits, 2047 and -2048, both lie above this share of the peak. */
static const double AT_PEAK = 0.999;

/* Any signal that does not clip, even a tone, has more samples from here to AT_PEAK than above. */
static const double NEAR_PEAK = 0.95;

/* A preamble repeats its own peak about so often. */
static const size_t LEAST_PILE = 12;

static float complex finite_or_zero(float complex sample)
{
    return isfinite(crealf(sample)) && isfinite(cimagf(sample)) ? sample : 0;
}

static double size_of(float complex sample)
{
    const float complex finite = finite_or_zero(sample);
    return CABC_MAX(fabsf(crealf(finite)), fabsf(cimagf(finite)));
}

/* With nothing at all near the peak, the samples are coarsely quantised rather than clipped. */
static double clipped_share(const float complex *samples, size_t count, double peak)
{
    size_t at_peak = 0;
    size_t near_peak = 0;
    for (size_t i = 0; i < count; i++) {
        const double size = size_of(samples[i]);
        at_peak += size >= AT_PEAK * peak;
        near_peak += size >= NEAR_PEAK * peak && size < AT_PEAK * peak;
    }
    return near_peak > 0 && at_peak > CABC_MAX(near_peak, LEAST_PILE)
               ? (double)at_peak / (double)count
               : 0;
}

/* The phase of the covariance of neighbours, to which neither DC nor white noise adds. */
static double centre_turns(const float complex *samples, size_t count, size_t stride)
{
    double complex sum = 0;
    double complex products = 0;
    double complex previous = 0;
    for (size_t i = 0; i < count; i++) {
        const double complex sample = finite_or_zero(samples[i * stride]);
        sum += sample;
        products += sample * conj(previous);
        previous = sample;
    }
    return carg(products - sum * conj(sum) / (double)CABC_MAX(count, 1)) / (2 * CABC_PI);
}

/* Returns the variance of every other value. */
static double moments(const float *values, size_t count, double *kurtosis)
{
    double mean = 0;
    for (size_t i = 0; i < count; i++) {
        mean += values[2 * i];
    }
    mean /= (double)count;
    double squares = 0;
    double fourths = 0;
    for (size_t i = 0; i < count; i++) {
        const double square = (values[2 * i] - mean) * (values[2 * i] - mean);
        squares += square;
        fourths += square * square;
    }
    *kurtosis = fourths * (double)count / (squares * squares);
    return squares / (double)count;
}

struct cabc_iq_statistics cabc_iq_statistics(const float complex *samples, size_t count,
                                             size_t antennas)
{
    struct cabc_iq_statistics survey = {.centre_turns = centre_turns(samples, count, antennas)};
    for (size_t i = 0; i < count * antennas; i++) {
        survey.peak = CABC_MAX(survey.peak, size_of(samples[i]));
    }
    survey.clipped_share = clipped_share(samples, count * antennas, survey.peak);
    const double ratio = moments((const float *)samples, count * antennas, &survey.kurtosis[0]) /
                         moments((const float *)samples + 1, count * antennas, &survey.kurtosis[1]);
    survey.imbalance = ratio > 1 ? ratio : 1 / ratio;
    return survey;
}
