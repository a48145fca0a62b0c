/* From a frame's spectra to its bytes and the tag's chips: decides, estimates the channels
 * from the decisions, and decides again. */
#ifndef CABC_PAPER_OFDM_DEMODULATOR_H
#define CABC_PAPER_OFDM_DEMODULATOR_H

#include "detect/detector.h"
#include "paper/ofdm/channels.h"
#include "paper/ofdm/pilots.h"

#define OFDM_SHOWN_POINTS 512 /* enough to draw a constellation */

struct cabc_ofdm_demodulator {
    const struct cabc_ofdm_layout *layout;
    struct cabc_detector *detector;
    struct cabc_ofdm_pilot_tracker pilots;
    float enhancement;      /* of the noise, by the division by s */
    float complex *spectra; /* [symbols][antennas][size], which the caller writes */
    float complex *known;   /* [size] one symbol, as the divisor for its measurement */
    float complex *points;  /* the decided data */
    float complex *gain;    /* [symbols] */

    /* The results. */
    struct cabc_ofdm_channels channels;
    struct cabc_ofdm_turn turn;
    uint8_t *frame;
    bool fcs_ok;
    bool has_tag;
    float *tag_llr; /* [symbols], with a tag */
    float complex equalised[OFDM_SHOWN_POINTS];
};

/* Returns false without memory. Release it in either case. */
bool cabc_ofdm_demodulator_init(struct cabc_ofdm_demodulator *demodulator,
                                const struct cabc_ofdm_layout *layout, size_t antennas,
                                size_t spreading, struct cabc_arena *arena);
void cabc_ofdm_demodulator_release(struct cabc_ofdm_demodulator *demodulator);

/* `delay_samples` is that of the mean path in the spectra. */
void cabc_ofdm_demodulate(struct cabc_ofdm_demodulator *demodulator, enum cabc_detector_kind kind,
                          float delay_samples);

/* Per antenna and subcarrier. */
static inline float cabc_ofdm_noise_power(const struct cabc_ofdm_demodulator *demodulator)
{
    return demodulator->channels.noise_power / demodulator->enhancement;
}

#endif
