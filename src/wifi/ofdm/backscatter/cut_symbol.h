/* One symbol in the rounds of ici.h, and what its residual shows. Real values are kept as complex
 * ones, for the kernels' sake, and powers are per subcarrier. */
#ifndef CABC_WIFI_OFDM_BACKSCATTER_CUT_SYMBOL_H
#define CABC_WIFI_OFDM_BACKSCATTER_CUT_SYMBOL_H

#include "wifi/ofdm/backscatter/model.h"

/* A value for each stream and subcarrier. */
struct cabc_per_point {
    _Alignas(64) float complex at[PPDU_MAX_CODED_STREAMS * PPDU_MAX_BINS];
};

struct cabc_cut_symbol {
    const struct cabc_wifi_model *model;
    size_t symbol;
    struct cabc_wifi_edges edges;
    const struct cabc_response *h; /* the channel at the tags' mean states */
    const float complex *spectra;  /* the raw ones, or `cleaned` */
    struct cabc_response room;
    struct cabc_response cleaned;

    /* The first tag: log odds for each sample from elsewhere, and the doubt left in its states. */
    float prior_llr[PPDU_MAX_BINS];
    float state_variance;

    /* The residual over its expected power, in time; and how much each subcarrier tells in it. */
    struct cabc_response score;
    _Alignas(64) float complex precision[PPDU_MAX_BINS];
};

/* Adds `share` of the error that is to be expected besides the noise, if the decisions on the
 * source have these variances. */
void cabc_cut_predict_error(const struct cabc_cut_symbol *cut, const struct cabc_per_point *doubt,
                            float share, float complex *error);

/* The power by which the pilots show the error to be clearly greater than that. */
float cabc_cut_excess_error(const struct cabc_cut_symbol *cut, const float complex *error);

/* Sets the score from the decisions in cabc_wifi_sent. Returns the residual's mean power. */
float cabc_cut_find_score(struct cabc_cut_symbol *cut, const struct cabc_per_point *doubt,
                          const float complex *error);

/* In a fade, a point shows better in the ICI that it causes than on its own subcarrier. Adds
 * `share` of that evidence: of each point's value times its precision, and of the precision. */
void cabc_cut_gather_leaks(const struct cabc_cut_symbol *cut, float share,
                           struct cabc_per_point *evidence, struct cabc_per_point *precision);

/* Sets the first tag's states: from the prior alone, or from the score too. */
void cabc_cut_guess_states(struct cabc_cut_symbol *cut);
void cabc_cut_revise_states(struct cabc_cut_symbol *cut);

#endif
