#include "wifi/dsss/probe.h"

#include "base/numeric.h"

enum {
    SYMBOL_SAMPLES = 20,
    HALF_SAMPLES = DSSS_PROBE_SAMPLES / 2,
    LAGS = HALF_SAMPLES - SYMBOL_SAMPLES,
};

/* The code +-++-+++--- at 11 Mchip/s, averaged over each sample, less its mean, which DC would
 * excite. */
static const float complex BARKER[SYMBOL_SAMPLES] = {
    0.909f, 0.545f, -1.091f, -0.364f, 0.909f, 0.909f,  0.909f,  -0.545f, -1.091f, 0.727f,
    0.909f, 0.909f, 0.909f,  0.909f,  0.000f, -1.091f, -1.091f, -1.091f, -1.091f, -1.091f,
};

/* The three samples around the code's peak hold 15% of the energy of anything else, and about 85%
 * of 802.11b's. Noise and OFDM seldom come near this. */
static const float PEAK_SHARE = 0.58f;

/* Noise is not worth the work. From probe to probe, the floor may rise this much. */
static const float OVER_FLOOR = 1.5f;
static const float FLOOR_CREEP = 1.02f;

static bool is_spread(const struct cabc_kernels *kernels, const float complex *samples)
{
    float complex despread[LAGS];
    float folded[SYMBOL_SAMPLES + 2] = {0};
    float total = 0;
    kernels->correlate(samples, BARKER, SYMBOL_SAMPLES, LAGS, despread);
    for (size_t lag = 0; lag < LAGS; lag += SYMBOL_SAMPLES) {
        for (size_t i = 0; i < SYMBOL_SAMPLES; i++) {
            folded[i] += cabc_power(despread[lag + i]);
        }
    }
    folded[SYMBOL_SAMPLES] = folded[0];
    folded[SYMBOL_SAMPLES + 1] = folded[1];

    float peak = 0;
    for (size_t i = 0; i < SYMBOL_SAMPLES; i++) {
        total += folded[i];
        peak = CABC_MAX(peak, folded[i] + folded[i + 1] + folded[i + 2]);
    }
    if (!(peak > PEAK_SHARE * total)) {
        return false;
    }

    /* An impulse or the edge of a packet peaks too, but in one symbol only. */
    float weakest = total;
    for (size_t lag = 0; lag < LAGS; lag += SYMBOL_SAMPLES) {
        float energy = 0;
        for (size_t i = 0; i < SYMBOL_SAMPLES; i++) {
            energy += cabc_power(despread[lag + i]);
        }
        weakest = CABC_MIN(weakest, energy);
    }
    return weakest * LAGS / SYMBOL_SAMPLES > total / 3;
}

bool cabc_dsss_begins(struct cabc_dsss_watch *watch, const struct cabc_kernels *kernels,
                      const float complex *samples)
{
    const float power = cabc_variance(kernels, samples, LAGS);
    const bool was_present = watch->present;
    /* OFDM passes for it in one half in some thousands, so both must. */
    watch->present = power > OVER_FLOOR * watch->floor && is_spread(kernels, samples) &&
                     is_spread(kernels, samples + HALF_SAMPLES);
    if (!watch->present) {
        watch->floor = watch->floor > 0 ? CABC_MIN(power, FLOOR_CREEP * watch->floor) : power;
    }
    return watch->present && !was_present;
}
