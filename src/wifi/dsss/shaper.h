/* Pulses: the one that a packet's chips arrive with, and our own, at any fraction of a sample. */
#ifndef CABC_WIFI_DSSS_SHAPER_H
#define CABC_WIFI_DSSS_SHAPER_H

#include "dsp/fft.h"
#include "wifi/dsss/format/modulator.h"
#include "wifi/dsss/packet.h"

enum {
    DSSS_WAVE_LEAD = 32,
    DSSS_WAVE_SAMPLES = 80,
};

/* A chip or a Barker symbol that begins at DSSS_WAVE_LEAD, sampled 0 to 11 ticks late. */
struct cabc_dsss_wave {
    float complex at[DSSS_SAMPLE_TICKS + 1][DSSS_WAVE_SAMPLES];
};

/* Spectra have DSSS_BINS values, in the FFT's order. */
struct cabc_dsss_shaper {
    _Alignas(64) float complex own_spectrum[DSSS_BINS]; /* of our chip */
    float complex barker_inverse[DSSS_BINS];
    float complex tick_advance[DSSS_BINS];
    struct cabc_dsss_wave own_chip;
    struct cabc_dsss_wave own_symbol;
};

void cabc_dsss_shaper_init(struct cabc_dsss_shaper *shaper, const struct cabc_dsss_input *input);

/* Derives the packet's response to a chip from that to a Barker symbol. */
void cabc_dsss_find_chip_response(const struct cabc_dsss_shaper *shaper,
                                  struct cabc_dsss_packet *packet, size_t antenna);

/* Interpolates a response that wraps around its start, which is exact unless the input is aliased.
 * The response is aligned for the FFT. */
void cabc_dsss_interpolate(const struct cabc_dsss_shaper *shaper,
                           const struct cabc_dsss_input *input,
                           const float complex response[DSSS_BINS], struct cabc_dsss_wave *wave);

/* The templates for a wave whose delay, in samples, goes from delay[0] to delay[1]. */
void cabc_dsss_wave_templates(const struct cabc_dsss_wave *wave, bool is_chip,
                              const double delay[2], struct cabc_dsss_templates line[2]);

#endif
