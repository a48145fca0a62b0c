#include "dsp/smoother.h"

#include "base/numeric.h"

#include <string.h>

/* A term is worth keeping above twice the noise (Akaike's rule). A little more makes up for
 * picking the best of many cuts. */
static const float WORTH_KEEPING = 2.3f;

static double frequency_of(size_t bin, size_t bins)
{
    return (double)bin / (double)bins - (bin < bins / 2 ? 0 : 1);
}

/* Makes row `term` orthonormal to those before it. Twice over, as once leaves rounding errors. */
static void orthonormalise(struct cabc_smoother *smoother, size_t term)
{
    const struct cabc_kernels *kernels = smoother->kernels;
    const size_t bins = smoother->bins;
    float complex *row = smoother->basis + term * bins;
    for (size_t pass = 0; pass < 2; pass++) {
        for (size_t earlier = 0; earlier < term; earlier++) {
            const float complex *other = smoother->basis + earlier * bins;
            kernels->add_scaled(other, -kernels->dot(row, other, bins), bins, row);
        }
    }
    const float norm = sqrtf(crealf(kernels->dot(row, row, bins)));
    for (size_t bin = 0; bin < bins; bin++) {
        row[bin] /= norm;
    }
}

void cabc_smoother_init(struct cabc_smoother *smoother, size_t bins, const bool *used,
                        enum cabc_simd simd, struct cabc_arena *arena)
{
    *smoother = (struct cabc_smoother){.kernels = CABC_SIMD_PICK(cabc_kernels, simd), .bins = bins};
    for (size_t bin = 0; bin < bins; bin++) {
        smoother->used += used[bin];
    }
    smoother->terms = CABC_MIN(smoother->used, CABC_SMOOTHER_MAX_TERMS);
    smoother->basis = cabc_arena_alloc(arena, smoother->terms * bins, sizeof(float complex));
    smoother->ramp = cabc_arena_alloc(arena, bins, sizeof(float complex));
    smoother->scratch = cabc_arena_alloc(arena, bins, sizeof(float complex));
    if (arena->failed) {
        return;
    }
    for (size_t term = 0; term < smoother->terms; term++) {
        float complex *row = smoother->basis + term * bins;
        for (size_t bin = 0; bin < bins; bin++) {
            row[bin] = term == 0 ? used[bin] : (row - bins)[bin] * (float)frequency_of(bin, bins);
        }
        orthonormalise(smoother, term);
    }
    cabc_smoother_centre(smoother, 0);
}

void cabc_smoother_centre(struct cabc_smoother *smoother, float delay_samples)
{
    const size_t half = smoother->bins / 2;
    const double step = -CABC_PI * delay_samples / (double)half;
    smoother->kernels->ramp(0, step, half, smoother->ramp);
    smoother->kernels->ramp(-step * (double)half, step, half, smoother->ramp + half);
}

size_t cabc_smooth(const struct cabc_smoother *smoother, float noise_power, float complex *h)
{
    const struct cabc_kernels *kernels = smoother->kernels;
    const size_t bins = smoother->bins;
    kernels->multiply_conj(h, smoother->ramp, bins, h);

    float complex coefficients[CABC_SMOOTHER_MAX_TERMS];
    float remaining = crealf(kernels->dot(h, h, bins));
    float merit = 0;
    float best_merit = 0;
    size_t kept = 0;
    /* Stop once the rest could not make up the lost ground, even gathered in one term. */
    for (size_t term = 0; term < smoother->terms && merit + remaining > best_merit; term++) {
        coefficients[term] = kernels->dot(h, smoother->basis + term * bins, bins);
        remaining -= cabc_power(coefficients[term]);
        merit += cabc_power(coefficients[term]) - WORTH_KEEPING * noise_power;
        if (merit > best_merit) {
            best_merit = merit;
            kept = term + 1;
        }
    }

    memset(h, 0, bins * sizeof *h);
    for (size_t term = 0; term < kept; term++) {
        kernels->add_scaled(smoother->basis + term * bins, coefficients[term], bins, h);
    }
    kernels->multiply(h, smoother->ramp, bins, h);
    return kept;
}

float cabc_smoother_roughness(const struct cabc_smoother *smoother, const float complex *h)
{
    /* Twenty terms of 52 hold the paths within six samples of the centre. */
    const size_t smooth_terms = smoother->terms * 2 / 5;
    const struct cabc_kernels *kernels = smoother->kernels;
    const size_t bins = smoother->bins;
    float complex *rough = smoother->scratch;
    kernels->multiply_conj(h, smoother->ramp, bins, rough);
    for (size_t term = 0; term < smooth_terms; term++) {
        const float complex *row = smoother->basis + term * bins;
        kernels->add_scaled(row, -kernels->dot(rough, row, bins), bins, rough);
    }
    return crealf(kernels->dot(rough, rough, bins)) / (float)(smoother->used - smooth_terms);
}
