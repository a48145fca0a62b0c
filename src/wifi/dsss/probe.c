#include "wifi/dsss/probe.h"

/* The Barker code averaged over each sample. Each half is without its mean, which DC would excite.
 */
static const float CODE[DSSS_SYMBOL_SAMPLES] = {
    0.727f, 0.364f, -1.273f, -0.545f, 0.727f, 0.727f,  0.727f,  -0.727f, -1.273f, 0.546f,
    1.091f, 1.091f, 1.091f,  1.091f,  0.182f, -0.909f, -0.909f, -0.909f, -0.909f, -0.910f,
};

/* How far the best timing must stand over the mean of all, with one antenna. Noise does so in about
 * one probe of 200, and a packet at -6 dB in nine of ten. */
static const float LEAST_EXCESS = 0.75f;

void cabc_dsss_code_filter(const struct cabc_kernels *kernels, double cfo_rad,
                           float complex code[DSSS_FILTER_TAPS])
{
    kernels->ramp(0, cfo_rad, DSSS_FILTER_TAPS, code);
    for (size_t i = 0; i < DSSS_FILTER_TAPS; i++) {
        code[i] *= i - DSSS_FILTER_LEAD < DSSS_SYMBOL_SAMPLES ? CODE[i - DSSS_FILTER_LEAD] : 0;
    }
}

/* The halves of the code are combined at whatever phase suits them, which finds the carrier offset
 * and keeps the peak at offsets that would cancel it over a whole symbol. */
bool cabc_dsss_probe(const struct cabc_dsss_input *input, int64_t position,
                     struct cabc_dsss_candidate *candidate)
{
    const size_t antennas = input->history->antennas;
    struct cabc_dsss_fold folds[CABC_MAX_ANTENNAS];
    float weights[CABC_MAX_ANTENNAS];
    float energy[DSSS_SYMBOL_SAMPLES] = {0};
    float complex product[DSSS_SYMBOL_SAMPLES] = {0};
    for (size_t m = 0; m < antennas; m++) {
        input->dsss->fold(cabc_history_at(input->history, m, position), CODE, &folds[m]);
        float total = 0;
        for (size_t i = 0; i < DSSS_SYMBOL_SAMPLES; i++) {
            total += folds[m].energy[i];
        }
        weights[m] = total > 1e-30f ? 1 / total : 0;
        for (size_t i = 0; i < DSSS_SYMBOL_SAMPLES; i++) {
            energy[i] += weights[m] * folds[m].energy[i];
            product[i] += weights[m] * folds[m].product[i];
        }
    }

    float total = 0;
    float peak = 0;
    size_t best = 0;
    for (size_t i = 0; i < DSSS_SYMBOL_SAMPLES; i++) {
        const float score = energy[i] + 2 * sqrtf(cabc_power(product[i]));
        total += score;
        best = score > peak ? i : best;
        peak = CABC_MAX(score, peak);
    }
    if (!(peak * DSSS_SYMBOL_SAMPLES > total * (1 + LEAST_EXCESS / sqrtf((float)antennas)))) {
        return false;
    }
    size_t clearest = 0;
    for (size_t m = 1; m < antennas; m++) {
        if (weights[m] * folds[m].energy[best] > weights[clearest] * folds[clearest].energy[best]) {
            clearest = m;
        }
    }
    *candidate = (struct cabc_dsss_candidate){position + (int64_t)best, clearest,
                                              cargf(product[best]) / DSSS_HALF_SYMBOL};
    return true;
}
