/* Estimates both channels from a frame, without knowing what the tag sent. Once the source's
 * symbols are taken off, each OFDM symbol measures h_direct + c * h_tag. */
#ifndef CABC_PAPER_OFDM_CHANNELS_H
#define CABC_PAPER_OFDM_CHANNELS_H

#include "dsp/smoother.h"
#include "paper/ofdm/format.h"

/* A response is [antennas][size]. */
struct cabc_ofdm_channels {
    const struct cabc_kernels *kernels;
    const struct cabc_ofdm_format *format;
    size_t antennas;
    size_t values; /* in a response */
    size_t spreading;
    struct cabc_smoother smoother;
    float complex *measured; /* [symbols] responses, which the caller writes: y / s */
    float complex *h_direct;
    float complex *h_tag;
    size_t tag_terms;  /* that the smoother left of h_tag; with none it is zero */
    float noise_power; /* in one measured value */
    float *llr;        /* [symbols] each one's log odds of c = +1 */
    float *state;      /* [symbols] the expected value of c, and room for as many again */
    float complex *mean;
    float complex *moment;
};

void cabc_ofdm_channels_init(struct cabc_ofdm_channels *channels,
                             const struct cabc_ofdm_layout *layout, size_t antennas,
                             size_t spreading, struct cabc_arena *arena);

static inline float complex *cabc_ofdm_measured(const struct cabc_ofdm_channels *channels,
                                                size_t symbol)
{
    return channels->measured + symbol * channels->values;
}

/* The sum of |h|^2 over a response. */
float cabc_ofdm_energy(const struct cabc_ofdm_channels *channels, const float complex *h);

/* A first estimate, from the training symbols alone. */
void cabc_ofdm_train(struct cabc_ofdm_channels *channels, bool with_tag);

/* Estimates from every symbol, in turn with soft decisions on the tag, which start from a
 * detector's and are left up to date. */
void cabc_ofdm_estimate(struct cabc_ofdm_channels *channels, const float *decided_llr,
                        bool with_tag);

/* How much subcarrier k still turns per symbol, over k: the sample clock's drift that is left. */
double cabc_ofdm_spread_left_rad(const struct cabc_ofdm_channels *channels);

/* Returns whether the frame shows a tag, and gives it the sign at which the lead is at rest.
 * Otherwise sets its channel to zero. */
bool cabc_ofdm_decide_tag_present(struct cabc_ofdm_channels *channels);

#endif
