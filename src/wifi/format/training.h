/* What a receiver knows of a symbol without decoding it: the training fields and the pilots.
 *
 * A data subcarrier has unit mean power on each stream. Cyclic shifts and spatial mapping count as
 * part of the channel. Where HE's STF and LTFs have fewer bins than its data, they are scaled so
 * that an unscaled FFT of their own size sees the same channel as the data's FFT does. */
#ifndef CABC_WIFI_FORMAT_TRAINING_H
#define CABC_WIFI_FORMAT_TRAINING_H

#include "wifi/format/layout.h"

#include <complex.h>

/* Writes a spectrum for each of the symbol's streams, `stride` values apart: all of a training
 * symbol; of any other the pilots, and the four subcarriers that HE adds to L-SIG and RL-SIG to
 * train them. The other bins are zero. */
void cabc_ppdu_known_symbol(const struct cabc_ppdu_layout *layout, size_t symbol,
                            float complex *spectra, size_t stride);

/* The values, +1 or -1, of one stream's pilots in a header or data symbol, in the order of its
 * tone plan. */
void cabc_ppdu_pilots(const struct cabc_ppdu_layout *layout, size_t symbol, size_t stream,
                      float pilots[PPDU_MAX_PILOTS]);

/* Writes what is known of a header or data symbol, and leaves the other bins as they are. */
void cabc_ppdu_put_pilots(const struct cabc_ppdu_layout *layout, size_t symbol,
                          float complex *spectra, size_t stride);

/* The P matrix: the sign with which a stream sends an LTF. Its rows are orthogonal. Shared pilots
 * take the first row on every stream, and VHT-SIG-B takes the first column. */
static inline float cabc_ppdu_ltf_sign(size_t stream, size_t ltf)
{
    return ltf == (stream + 1) % PPDU_MAX_STREAMS ? -1.0f : 1.0f;
}

#endif
