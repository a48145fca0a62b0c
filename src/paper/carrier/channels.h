/* Estimates both flat channels from a packet's chips, without knowing what the tag sent. Once the
 * source's symbols are taken off, each chip measures h_direct + c * h_tag. */
#ifndef CABC_PAPER_CARRIER_CHANNELS_H
#define CABC_PAPER_CARRIER_CHANNELS_H

#include "paper/carrier/format.h"

#include <cabc/event.h>

struct cabc_carrier_chips {
    size_t antennas;
    size_t k;
    size_t spreading;
    size_t count;
    float complex (*measured)[CABC_MAX_ANTENNAS]; /* [count] each the mean of y * conj(s) */
    double power; /* the mean of |y|^2 over these chips, summed over the antennas */
    float *state; /* [count] the expected value of c */
};

struct cabc_carrier_channels {
    float complex h_direct[CABC_MAX_ANTENNAS];
    float complex h_tag[CABC_MAX_ANTENNAS];
    float noise_power;  /* per antenna and symbol */
    float upright_llr;  /* log odds, from the lead, that h_tag has the right sign */
    float tag_evidence; /* the log-likelihood ratio of this tag against none */
};

/* A first estimate, from the lead and the chip after it; or one of a link with no tag. */
void cabc_carrier_train(const struct cabc_carrier_chips *chips, bool with_tag,
                        struct cabc_carrier_channels *channels);

/* Sets the chips' expected states from the channels, and then upright_llr and tag_evidence. */
void cabc_carrier_expect_states(const struct cabc_carrier_chips *chips,
                                struct cabc_carrier_channels *channels);

/* One step of expectation maximisation: the states, and then the channels that fit them best. */
void cabc_carrier_refine(const struct cabc_carrier_chips *chips,
                         struct cabc_carrier_channels *channels);

/* The sum of |h|^2 over the antennas. */
float cabc_carrier_path_power(const float complex *h, size_t antennas);

/* The estimate of c from one measurement, times |h_tag|^2. */
float cabc_carrier_project(const struct cabc_carrier_channels *channels, size_t antennas,
                           const float complex *measured);

#endif
