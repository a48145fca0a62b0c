/* The last steps of the simulated receiver, in one pass: I/Q imbalance, gain, DC and the ADC. */
#ifndef CABC_SIM_CHANNEL_CONVERTER_H
#define CABC_SIM_CHANNEL_CONVERTER_H

#include "dsp/simd.h"

#include <complex.h>
#include <stddef.h>

struct cabc_converter {
    float i_from_i;
    float q_from_i;
    float q_from_q;
    float complex dc;
    float steps; /* from zero to full scale; 0 to neither round nor clip */
};

struct cabc_converter_kernels {
    /* In place. The count is a multiple of CABC_KERNEL_STEP. */
    void (*convert)(const struct cabc_converter *converter, size_t count, float complex *samples);
};

CABC_SIMD_DECLARE(struct cabc_converter_kernels, cabc_converter_kernels);

#endif
