/* Finds steady tones in the input, follows them and subtracts them. A radio's own spur, or a
 * carrier nearby, can outweigh the subcarriers under it and bury a tag. DC is left alone. */
#ifndef CABC_DSP_SPURS_H
#define CABC_DSP_SPURS_H

#include "base/error.h"
#include "dsp/simd.h"

#include <complex.h>
#include <stddef.h>

#define CABC_SPUR_FRAME 1024

struct cabc_spurs;

struct cabc_spurs *cabc_spurs_create(size_t antennas, enum cabc_simd simd,
                                     struct cabc_error *error);
void cabc_spurs_destroy(struct cabc_spurs *spurs);
void cabc_spurs_reset(struct cabc_spurs *spurs);

/* Cleans the next frame of each antenna in place. Only the last before a reset may be shorter than
 * CABC_SPUR_FRAME. With no tone about, the samples are not touched and most are not read. */
void cabc_spurs_cancel(struct cabc_spurs *spurs, float complex *const *samples, size_t count);

#endif
