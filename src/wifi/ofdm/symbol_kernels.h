/* The Wi-Fi receiver's work on each OFDM symbol. Arrays of spectra have one for each antenna. */
#ifndef CABC_WIFI_OFDM_SYMBOL_KERNELS_H
#define CABC_WIFI_OFDM_SYMBOL_KERNELS_H

#include "dsp/simd.h"
#include "wifi/format/coding.h"

/* Enough to outlast rounding, and little against a typical soft bit. */
#define WIFI_FADE_SIZE 2.0f

struct cabc_projection {
    float complex correlation; /* the sum of y conj(h x) */
    float energy;              /* the sum of |h x|^2 */
};

struct cabc_symbol_kernels {
    /* gain = the sum over antennas of |h|^2, and weights = conj(h) / gain */
    void (*weigh)(const struct cabc_spectrum *h, size_t antennas, struct cabc_spectrum *weights,
                  float *gain);

    /* out = the sum over antennas of y * weights */
    void (*combine)(const struct cabc_spectrum *y, const struct cabc_spectrum *weights,
                    size_t antennas, float complex *out);

    /* Soft bits of equalised * rotation. A noiseless bit next to a decision boundary gets the size
     * scale * gain[bin]; or if that is under WIFI_FADE_SIZE, as near to it as `lift` times takes
     * it. */
    void (*demap)(const float complex *equalised, float complex rotation, const float *gain,
                  float scale, float lift, enum cabc_source_alphabet alphabet, int8_t *planes);

    /* Puts one symbol's soft bits into the decoder's order, two for each data bit. May write on to
     * the end of a WIFI_SOFT_BLOCK. */
    void (*deinterleave)(const struct cabc_wifi_layout *layout,
                         const int8_t planes[WIFI_SOFT_ERASED + 1], int8_t *soft);

    struct cabc_projection (*project)(const struct cabc_spectrum *y, const struct cabc_spectrum *h,
                                      const struct cabc_spectrum *x, size_t antennas);

    /* With r = y * rotation - gain * h x on the subcarriers that x has, writes r conj(x), adds
     * |r|^2 to bin_power (real and imaginary parts apart), and returns the sum of |r|^2. */
    float (*residual)(const struct cabc_spectrum *y, float complex rotation, float gain,
                      const struct cabc_spectrum *h, const struct cabc_spectrum *x, size_t antennas,
                      struct cabc_spectrum *out, float *bin_power);
};

CABC_SIMD_DECLARE(struct cabc_symbol_kernels, cabc_symbol_kernels);

#endif
