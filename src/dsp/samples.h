/* The sample formats that radios deliver and the ring carries, and their conversion. */
#ifndef CABC_DSP_SAMPLES_H
#define CABC_DSP_SAMPLES_H

#include "dsp/simd.h"

#include <complex.h>
#include <stddef.h>

/* I then Q, in the host's byte order. Full scale is 1, 32768 and 128; cu8 is centred on 127.5. */
enum cabc_sample_format {
    CABC_CF32,
    CABC_CS16,
    CABC_CS8,
    CABC_CU8,
};

/* Of one complex sample of one antenna. */
static inline size_t cabc_sample_bytes(enum cabc_sample_format format)
{
    return format == CABC_CF32 ? 8 : format == CABC_CS16 ? 4 : 2;
}

static inline const char *cabc_sample_format_name(enum cabc_sample_format format)
{
    static const char *const names[] = {"cf32", "cs16", "cs8", "cu8"};
    return names[format];
}

/* Counts are of complex samples and may be any number. No array need be aligned. */
struct cabc_sample_kernels {
    void (*to_float)(enum cabc_sample_format format, const void *in, size_t count,
                     float complex *out);

    /* Rounds and clamps for the integer formats, and returns how many samples were clamped. */
    size_t (*from_float)(enum cabc_sample_format format, const float complex *in, size_t count,
                         void *out);
};

CABC_SIMD_DECLARE(struct cabc_sample_kernels, cabc_sample_kernels);

#endif
