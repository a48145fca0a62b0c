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

struct moments {
    double mean;
    double variance;
    double kurtosis;
};

/* Of every other value. */
static struct moments moments_of(const float *values, size_t count)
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
    return (struct moments){mean, squares / (double)count,
                            fourths * (double)count / (squares * squares)};
}

struct cabc_iq_statistics cabc_iq_statistics(const float complex *samples, size_t count,
                                             size_t antennas)
{
    const size_t total = count * antennas;
    const struct moments i = moments_of((const float *)samples, total);
    const struct moments q = moments_of((const float *)samples + 1, total);
    double peak = 0;
    double covariance = 0;
    for (size_t n = 0; n < total; n++) {
        peak = CABC_MAX(peak, size_of(samples[n]));
        covariance += (crealf(samples[n]) - i.mean) * (cimagf(samples[n]) - q.mean) / (double)total;
    }
    return (struct cabc_iq_statistics){
        .peak = peak,
        .clipped_share = clipped_share(samples, total, peak),
        .centre_turns = centre_turns(samples, count, antennas),
        .kurtosis = {i.kurtosis, q.kurtosis},
        .imbalance = {sqrt(q.variance / i.variance),
                      asin(covariance / sqrt(i.variance * q.variance))},
    };
}

void cabc_undo_imbalance(struct cabc_imbalance imbalance, float complex *samples, size_t count)
{
    const float of_q = (float)(1 / (imbalance.gain * cos(imbalance.radians)));
    const float of_i = (float)-tan(imbalance.radians);
    for (size_t n = 0; n < count; n++) {
        samples[n] =
            cabc_complex(crealf(samples[n]), of_q * cimagf(samples[n]) + of_i * crealf(samples[n]));
    }
}
