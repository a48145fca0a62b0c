#include "waveform/tone_observer.h"

/* So few tones measure the error only over several symbols. */
static const size_t ERROR_SYMBOLS = 8;

/* Writes the correlation at each delay of these tones with ones of amplitude 1. */
static void correlate(const struct cabc_tone_observer *observer, const struct cabc_tones *tones,
                      float complex *out)
{
    observer->observation->row_kernels->gather((const float complex *)observer->delayed,
                                               2 * CABC_TONES, CABC_DELAYS, (const float *)tones,
                                               out);
}

void cabc_tone_observer_begin(struct cabc_tone_observer *observer, const struct cabc_tones *direct,
                              struct cabc_observation *observation)
{
    const size_t antennas = observation->antennas;
    struct cabc_observed_part *body = &observation->body;
    struct cabc_tones source = {0};
    size_t values = 0;
    for (size_t t = 0; t < CABC_TONES; t++) {
        const double step_rad = -2 * CABC_PI * ((double)t - (CABC_TONES - 1) / 2.0) / CABC_DELAYS;
        float complex *delayed = observer->delayed[0][t];
        observation->kernels->ramp(-step_rad * CABC_DELAY_REACH, step_rad, CABC_DELAYS, delayed);
        observation->kernels->scale(delayed, I, CABC_DELAYS, observer->delayed[1][t]);
        if (direct->re[t] != 0 || direct->im[t] != 0) {
            /* The source's own correlation ends at no delay. */
            source.re[t] = crealf(delayed[CABC_DELAYS - 1]);
            source.im[t] = -cimagf(delayed[CABC_DELAYS - 1]);
            values += antennas;
        }
    }
    observer->observation = observation;
    observer->direct = direct;
    observer->direct_power = cabc_tones_energy(direct, antennas);
    /* The common gain takes up one value's error. */
    observer->error_scale = (float)antennas / (float)(CABC_MAX(values, 2) - 1);
    observer->error = observer->misfit = observer->most_misfit = 0;

    correlate(observer, &source, body->source_correlation);
    for (size_t m = 0; m < antennas; m++) {
        correlate(observer, &direct[m], body->direct_correlation + m * CABC_DELAYS);
    }
    body->direct_energy = observer->direct_power;
    body->probed_samples = 1;
    body->has_known_means = true;
    body->is_tones = true;
}

void cabc_observe_tones(struct cabc_tone_observer *observer, size_t first, size_t count,
                        const struct cabc_tones *received, float weight)
{
    struct cabc_observation *observation = observer->observation;
    const size_t antennas = observation->antennas;
    const float complex common =
        cabc_tones_dot(received, observer->direct, antennas) * (1 / observer->direct_power);
    const float complex rotation = conjf(cabc_direction(common));
    const float gain = crealf(common * rotation);
    struct cabc_tones residual[CABC_MAX_ANTENNAS];
    cabc_tones_scale(received, rotation, antennas, residual);
    cabc_tones_add(observer->direct, -gain, antennas, residual);

    /* The error is the power that a sample would have, if all subcarriers were like these. */
    const float left = weight * cabc_tones_energy(residual, antennas);
    const float pace = 1 / (float)CABC_MIN(observation->body.pieces + 1, ERROR_SYMBOLS);
    observer->error += pace * (left * observer->error_scale * (float)count - observer->error);
    observer->misfit += pace * (left / observer->direct_power + weight * (gain - 1) * (gain - 1) -
                                observer->misfit);
    observer->most_misfit = CABC_MAX(observer->most_misfit, observer->misfit);

    float complex correlation[CABC_MAX_ANTENNAS * CABC_DELAYS];
    cabc_tones_scale(residual, weight * (float)observation->slice_samples, antennas, residual);
    for (size_t m = 0; m < antennas; m++) {
        correlate(observer, &residual[m], correlation + m * CABC_DELAYS);
    }
    const struct cabc_even_stretch stretch = {
        first, count, rotation, gain, weight * observer->direct_power, observer->error, correlation,
    };
    cabc_observation_add_even(observation, &stretch);
}
