/* The OFDM receiver's work on each symbol. Spectra and responses are rows of `bins` values. */
#ifndef CABC_WIFI_OFDM_SYMBOLS_SYMBOL_KERNELS_H
#define CABC_WIFI_OFDM_SYMBOLS_SYMBOL_KERNELS_H

#include "base/numeric.h"
#include "dsp/simd.h"
#include "wifi/format/mapper.h"
#include "wifi/sync/sync.h"

struct cabc_extent {
    size_t bins;
    size_t rows; /* antennas; twice as many for a pair of STBC symbols */
    size_t streams;
};

/* Sums over a symbol, with m = h x what the source should give. */
struct cabc_projection {
    float complex correlation; /* of y conj(m) */
    float energy;              /* of |m|^2 */
};

struct cabc_symbol_kernels {
    /* Corrects samples as sync.h says, and multiplies them by carrier * factor. */
    void (*correct)(const float complex *raw, const struct cabc_antenna_sync *antenna,
                    const float complex *carrier, cabc_scalar factor, size_t count,
                    float complex *out);

    /* Writes lag = last * step, and takes that delay out of each row of y. */
    void (*remove_lag)(const float complex *last, const float complex *step, size_t bins,
                       size_t rows, float complex *lag, float complex *y);

    /* Writes each stream of x * lag * scale, and then what each row gets of that through h. */
    void (*resend)(const float complex *x, const float complex *lag, float scale,
                   const float complex *h, const struct cabc_extent *extent,
                   float complex *const *source, float complex *const *expected);

    /* Writes unbiased weights [streams][rows] for a response of that shape, and gains [streams]
     * such that noise_power / gain is each estimate's error. One stream gets maximum-ratio
     * combining, and two MMSE. */
    void (*weigh)(const float complex *h, const struct cabc_extent *extent, float noise_power,
                  float complex *weights, float *gain);

    /* out = the sum over the rows of y * weights */
    void (*combine)(const float complex *y, const float complex *weights, size_t bins, size_t rows,
                    float complex *out);

    /* Writes m = h x for each row. */
    struct cabc_projection (*predict)(const float complex *y, const float complex *h,
                                      const float complex *x, const struct cabc_extent *extent,
                                      float complex *m);

    /* Turns m into y * rotation - m, or zero where m is. Adds the squares of each bin's real and
     * imaginary parts to `bin_error`, and returns the sum of them all. */
    float (*subtract)(const float complex *y, cabc_scalar rotation,
                      const struct cabc_extent *extent, float complex *m, float *bin_error);

    /* Writes the constellation points nearest to values * rotation, and returns the sum of the
     * squared distances. */
    float (*slice)(const float complex *values, cabc_scalar rotation, unsigned point_bits,
                   size_t count, float complex *points);

    /* Soft decisions: the mean and the variance (a real value) of each point that was sent, if the
     * values have errors of noise_power / gain. */
    void (*expect)(const struct cabc_ppdu_points *points, float noise_power, unsigned point_bits,
                   size_t count, float complex *mean, float complex *variance);
};

CABC_SIMD_DECLARE(struct cabc_symbol_kernels, cabc_symbol_kernels);

#endif
