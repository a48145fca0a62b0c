/* Follows a frame's pilots, and takes off what turns its subcarriers from symbol to symbol: the
 * carrier's phase, which turns them alike, and the sample clock's drift, which turns each by its
 * distance from DC. It needs no channel estimate. */
#ifndef CABC_PAPER_OFDM_PILOTS_H
#define CABC_PAPER_OFDM_PILOTS_H

#include "dsp/gain_tracker.h"
#include "dsp/kernels.h"
#include "paper/ofdm/format.h"

struct cabc_ofdm_pilot_tracker {
    const struct cabc_kernels *kernels;
    const struct cabc_ofdm_layout *layout;
    size_t antennas;
    /* A row holds the symbols, and zeros for the kernels. */
    float complex *seen;     /* [pilots][antennas][row] each pilot's channel over time */
    float complex *gain;     /* [row] */
    float complex *ramp;     /* [row] */
    float complex *products; /* [pilots] */
    float complex *rotation; /* [size] */
    float complex *step;     /* [size] */
    struct cabc_gain_tracker gain_tracker;
};

/* Per symbol, subcarrier k turns by common_rad + k * spread_rad. */
struct cabc_ofdm_turn {
    double common_rad;
    double spread_rad;
};

void cabc_ofdm_pilot_tracker_init(struct cabc_ofdm_pilot_tracker *tracker,
                                  const struct cabc_ofdm_layout *layout, size_t antennas,
                                  struct cabc_arena *arena);

/* Turns the spectra, [symbol][antenna][size], in place to the phases of the frame's middle. */
struct cabc_ofdm_turn cabc_ofdm_correct_phase(const struct cabc_ofdm_pilot_tracker *tracker,
                                              float complex *spectra);

/* Takes off each symbol's `gain`, or rather its angle, and a further spread. */
void cabc_ofdm_derotate(const struct cabc_ofdm_pilot_tracker *tracker, const float complex *gain,
                        double spread_rad, float complex *spectra);

#endif
