/* The closed forms of Yang, Zhang and Liang, "Cooperative Ambient Backscatter Communications for
 * Green Internet-of-Things", with the corrections in docs/paper.md. Each gives the bit error rates
 * of a QPSK source and a BPSK tag on one known channel; average over channels for fading. */
#ifndef CABC_THEORY_H
#define CABC_THEORY_H

#include <cabc/error.h>

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* All that the closed forms need to know of a channel: sums over the antennas, each divided by the
 * noise power of one antenna. */
struct cabc_theory_channel {
    double direct_snr; /* |h_direct|^2 */
    double tag_snr;    /* |h_tag|^2 */
    double overlap_re; /* conj(h_direct) * h_tag */
    double overlap_im;
};

struct cabc_theory_ber {
    double source;
    double tag;
};

enum cabc_theory_filter {
    CABC_THEORY_MRC,
    CABC_THEORY_ZF,
    CABC_THEORY_MMSE,
};

/* Each channel is `antennas` pairs of floats, I then Q. The noise power must be above zero. */
CABC_API struct cabc_theory_channel cabc_theory_measure(const float *h_direct, const float *h_tag,
                                                        size_t antennas, double noise_power);

/* The source's rate on the direct link with no tag. Exact. */
CABC_API double cabc_theory_direct(const struct cabc_theory_channel *channel);

/* Theorem 1: ML detection with K = 1. Both rates are approximations. */
CABC_API struct cabc_theory_ber cabc_theory_ml(const struct cabc_theory_channel *channel);

/* Propositions 1 to 3: linear detection with K = 1. The source's rate is exact for MRC and ZF;
 * the rest are approximations. */
CABC_API struct cabc_theory_ber cabc_theory_linear(enum cabc_theory_filter filter,
                                                   const struct cabc_theory_channel *channel);

/* Theorem 2: SIC that begins with the filter, with K = 1. Both rates are approximations. */
CABC_API struct cabc_theory_ber cabc_theory_sic(enum cabc_theory_filter filter,
                                                const struct cabc_theory_channel *channel);

/* Theorem 3: the source's rate under ML detection of one or more subcarriers, given the tag's rate.
 * Exact where that is 0. */
CABC_API double cabc_theory_ofdm(const struct cabc_theory_channel *subcarriers, size_t count,
                                 double tag_ber);

/* The tag's symbols per second: Rs / K in flat fading, and fs / (N + Nc) over OFDM. */
CABC_API double cabc_theory_flat_rate_hz(double source_rate_hz, size_t symbols_per_tag);
CABC_API double cabc_theory_ofdm_rate_hz(double sample_rate_hz, size_t subcarriers,
                                         size_t prefix_samples);

#ifdef __cplusplus
}
#endif

#endif
