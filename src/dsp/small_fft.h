/* The FFTs that Wi-Fi takes several of for each symbol: 64, 128 and 256 points. Cooley and Tukey's
 * algorithm on a matrix of 8 or 16 rows and columns, with a whole vector in each butterfly. */
#ifndef CABC_DSP_SMALL_FFT_H
#define CABC_DSP_SMALL_FFT_H

#include "dsp/simd.h"

#include <complex.h>
#include <stddef.h>

enum {
    SMALL_FFT_LEAST = 64,
    SMALL_FFT_SIZES = 3,
    SMALL_FFT_MOST = SMALL_FFT_LEAST << (SMALL_FFT_SIZES - 1),
};

static inline size_t cabc_small_fft_rows(size_t size)
{
    return size < SMALL_FFT_MOST ? 8 : 16;
}

/* For the angle 2 pi row column / size, as multiplying interleaved values needs it. */
struct cabc_twiddles {
    _Alignas(64) float complex cosine[SMALL_FFT_MOST]; /* (cos, cos) */
    _Alignas(64) float complex sine[SMALL_FFT_MOST];   /* (sin, -sin) */
};

typedef void cabc_small_fft(const struct cabc_twiddles *twiddles, const float complex *in,
                            float complex *out);

/* By size, from the smallest. */
struct cabc_small_ffts {
    cabc_small_fft *forward[SMALL_FFT_SIZES];
    cabc_small_fft *inverse[SMALL_FFT_SIZES];
};

CABC_SIMD_DECLARE(struct cabc_small_ffts, cabc_small_ffts);

#endif
