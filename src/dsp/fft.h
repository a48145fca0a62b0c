/* FFTs of any size, made safely from any thread. FFTW does all but the sizes of small_fft.h. */
#ifndef CABC_DSP_FFT_H
#define CABC_DSP_FFT_H

#include "base/error.h"

#include <complex.h>
#include <stddef.h>

struct cabc_fft;

struct cabc_fft *cabc_fft_create(size_t size, struct cabc_error *error);
void cabc_fft_destroy(struct cabc_fft *fft);

/* Neither direction scales. The buffers must differ and be 64-byte aligned, as an arena's are. */
void cabc_fft_forward(const struct cabc_fft *fft, const float complex *in, float complex *out);
void cabc_fft_inverse(const struct cabc_fft *fft, const float complex *in, float complex *out);

/* A bin's frequency in steps from zero: the upper half are negative. */
static inline int cabc_subcarrier_of(size_t bin, size_t bins)
{
    return bin < bins / 2 ? (int)bin : (int)bin - (int)bins;
}

#endif
