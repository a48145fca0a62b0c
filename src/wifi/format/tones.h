/* Which subcarriers an OFDM symbol uses, and which of them are pilots. A wide packet is described
 * as a receiver sees it that is tuned to one 20 MHz part. Spectra lie in FFT order. */
#ifndef CABC_WIFI_FORMAT_TONES_H
#define CABC_WIFI_FORMAT_TONES_H

#include "dsp/fft.h"

#include <stdbool.h>
#include <stddef.h>

enum {
    PPDU_LEGACY_BINS = 64,
    PPDU_MAX_BINS = 256,
    PPDU_MAX_PILOTS = 8,
};

enum cabc_tone_plan_id {
    TONES_LEGACY,
    TONES_HT, /* VHT's too, and that of HE's headers */
    TONES_HE,
    TONES_40_MHZ,                    /* the lower part, then the upper */
    TONES_80_MHZ = TONES_40_MHZ + 2, /* four parts; 160 MHz has them twice */
    TONE_PLANS = TONES_80_MHZ + 4
};

struct cabc_tone_plan {
    size_t bins;
    size_t used; /* data and pilots */
    int lowest;
    int highest;
    int innermost; /* subcarriers nearer than this to the centre are empty */
    size_t pilots;
    int pilot[PPDU_MAX_PILOTS];

    /* Of the whole packet, for a part of a wide one: */
    int centre;          /* the subcarrier that is 0 here */
    size_t pilots_below; /* in lower parts */
    size_t all_pilots;
    size_t all_data;
};

extern const struct cabc_tone_plan cabc_tone_plans[TONE_PLANS];

/* `bins` is a power of two. */
static inline size_t cabc_bin_of(int subcarrier, size_t bins)
{
    return (size_t)subcarrier & (bins - 1);
}

static inline bool cabc_tones_use(const struct cabc_tone_plan *tones, int subcarrier)
{
    return subcarrier >= tones->lowest && subcarrier <= tones->highest &&
           (subcarrier >= tones->innermost || subcarrier <= -tones->innermost);
}

bool cabc_tones_is_pilot(const struct cabc_tone_plan *tones, int subcarrier);

/* Lists the bins of the data subcarriers from the lowest frequency up, and returns their number. */
size_t cabc_tones_list_data(const struct cabc_tone_plan *tones, unsigned bins[PPDU_MAX_BINS]);

#endif
