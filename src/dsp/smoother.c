#include "dsp/smoother.h"

#include "base/numeric.h"
#include "dsp/fft.h"

#include <string.h>

enum {
    IDLE_TERMS = 8,
};

/* A term is worth keeping above twice the noise (Akaike's rule). A little more makes up for
 * picking the best of many cuts. */
static const float WORTH_KEEPING = 2.3f;

/* Makes row `term` orthonormal to those before it. Only the last two have any part in it, and a
 * second pass over all takes out the rounding errors. */
static void orthonormalise(struct cabc_smoother *smoother, size_t term)
{
    /* The real part of a complex product is the real product of twice as many values. */
    const struct cabc_kernels *kernels = smoother->kernels;
    const size_t pairs = smoother->bins / 2;
    float complex *rows = (float complex *)smoother->basis;
    float complex *row = rows + term * pairs;
    for (size_t pass = 0; pass < 2; pass++) {
        for (const float complex *other = pass == 0 && term > 2 ? row - 2 * pairs : rows;
             other < row; other += pairs) {
            kernels->add_scaled(other, -kernels->real_dot(row, other, pairs), pairs, row);
        }
    }
    kernels->scale(row, 1 / sqrtf(kernels->real_dot(row, row, pairs)), pairs, row);
}

static float *transposed_at(const struct cabc_smoother *smoother, size_t term, size_t bin)
{
    const size_t column = term % CABC_MATRIX_STEP;
    return smoother->transposed + (term - column) * smoother->bins + bin * CABC_MATRIX_STEP +
           column;
}

void cabc_smoother_init(struct cabc_smoother *smoother, size_t bins, const bool *used,
                        enum cabc_simd simd, struct cabc_arena *arena)
{
    *smoother = (struct cabc_smoother){.kernels = CABC_SIMD_PICK(cabc_kernels, simd), .bins = bins};
    for (size_t bin = 0; bin < bins; bin++) {
        smoother->used += used[bin];
    }
    smoother->terms = CABC_MIN(smoother->used, CABC_SMOOTHER_MAX_TERMS);
    smoother->basis = cabc_arena_alloc(arena, smoother->terms * bins, sizeof(float));
    smoother->transposed =
        cabc_arena_alloc(arena, (smoother->terms + CABC_MATRIX_STEP) * bins, sizeof(float));
    smoother->ramp = cabc_arena_alloc(arena, bins, sizeof(float complex));
    smoother->scratch = cabc_arena_alloc(arena, bins, sizeof(float complex));
    if (arena->failed) {
        return;
    }
    for (size_t term = 0; term < smoother->terms; term++) {
        float *row = smoother->basis + term * bins;
        for (size_t bin = 0; bin < bins; bin++) {
            row[bin] =
                term == 0 ? used[bin] : (row - bins)[bin] * (float)cabc_subcarrier_of(bin, bins);
        }
        orthonormalise(smoother, term);
        for (size_t bin = 0; bin < bins; bin++) {
            *transposed_at(smoother, term, bin) = row[bin];
        }
    }
    smoother->kernels->ramp(0, 0, bins, smoother->ramp);
}

void cabc_smoother_centre(struct cabc_smoother *smoother, float delay_samples)
{
    if (delay_samples != smoother->delay_samples) {
        smoother->delay_samples = delay_samples;
        cabc_delay_response(smoother->kernels, delay_samples, smoother->bins, smoother->ramp);
    }
}

/* Writes the coefficients of CABC_MATRIX_STEP terms, from `first` on. */
static void expand(const struct cabc_smoother *smoother, const float complex *h, size_t first,
                   float complex *coefficients)
{
    smoother->kernels->times_matrix(h, transposed_at(smoother, first, 0), smoother->bins,
                                    CABC_MATRIX_STEP, CABC_MATRIX_STEP, coefficients + first);
}

static void sum_terms(const struct cabc_smoother *smoother, const float complex *coefficients,
                      size_t terms, float complex *h)
{
    const size_t bins = smoother->bins;
    smoother->kernels->times_matrix(coefficients, smoother->basis, terms, bins, bins, h);
}

/* What so many terms surely hold of noise, in units of its power. */
static float least_noise(size_t terms)
{
    return CABC_MAX((float)terms - 3 * sqrtf((float)terms), 0);
}

size_t cabc_smooth(const struct cabc_smoother *smoother, float noise_power, float complex *h)
{
    const struct cabc_kernels *kernels = smoother->kernels;
    const size_t bins = smoother->bins;
    kernels->multiply_conj(h, smoother->ramp, bins, h);

    float complex coefficients[CABC_SMOOTHER_MAX_TERMS];
    float remaining = kernels->real_dot(h, h, bins);
    float merit = 0;
    float best_merit = 0;
    size_t kept = 0;
    for (size_t term = 0; term < smoother->terms; term++) {
        if (term % CABC_MATRIX_STEP == 0) {
            /* Stop once the rest could not make up the lost ground, even gathered in one term. The
             * noise may be overrated, so some terms must also have shown that the channel is over.
             */
            const float rest = remaining - noise_power * least_noise(smoother->used - term);
            if (term >= kept + IDLE_TERMS && merit + rest <= best_merit) {
                break;
            }
            expand(smoother, h, term, coefficients);
        }
        remaining -= cabc_power(coefficients[term]);
        merit += cabc_power(coefficients[term]) - WORTH_KEEPING * noise_power;
        kept = merit > best_merit ? term + 1 : kept;
        best_merit = CABC_MAX(merit, best_merit);
    }
    sum_terms(smoother, coefficients, kept, h);
    kernels->multiply(h, smoother->ramp, bins, h);
    return kept;
}

void cabc_smoother_rough_part(const struct cabc_smoother *smoother, const float complex *h,
                              float complex *rough)
{
    /* Twenty terms of 52 hold the paths within six samples of the centre. */
    const size_t smooth_terms = smoother->terms * 2 / 5;
    const struct cabc_kernels *kernels = smoother->kernels;
    const size_t bins = smoother->bins;
    float complex *smooth = smoother->scratch;
    float complex coefficients[CABC_SMOOTHER_MAX_TERMS];
    kernels->multiply_conj(h, smoother->ramp, bins, rough);
    for (size_t term = 0; term < smooth_terms; term += CABC_MATRIX_STEP) {
        expand(smoother, rough, term, coefficients);
    }
    sum_terms(smoother, coefficients, smooth_terms, smooth);
    kernels->add_scaled(smooth, -1, bins, rough);
    kernels->scale(rough, 1 / sqrtf((float)(smoother->used - smooth_terms)), bins, rough);
}
