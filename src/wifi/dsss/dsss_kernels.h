/* The inner loops of the 802.11b receiver. */
#ifndef CABC_WIFI_DSSS_DSSS_KERNELS_H
#define CABC_WIFI_DSSS_DSSS_KERNELS_H

#include "dsp/simd.h"
#include "wifi/dsss/format/coding.h"

enum {
    DSSS_HALF_SYMBOL = DSSS_SYMBOL_SAMPLES / 2,
    DSSS_PROBE_SYMBOLS = 16,
    DSSS_PROBE_SAMPLES = (DSSS_PROBE_SYMBOLS + 2) * DSSS_SYMBOL_SAMPLES, /* that a probe reads */

    /* A Barker symbol's matched filter, and how far it begins before the strongest path. */
    DSSS_FILTER_TAPS = 32,
    DSSS_FILTER_LEAD = 4,

    DSSS_MOST_EQUALISED = 84,
    DSSS_CODEWORDS = 64,
    DSSS_HALF_WORDS = 16, /* the values of phi2 and phi3 */

    /* A row of a symbol's 20 samples in whole vectors. Kernels may touch the padding. */
    DSSS_ROW = 24,

    /* A microsecond's samples depend on so many symbols or chips, of which some lie before it. */
    DSSS_SYMBOL_REGRESSORS = 3,
    DSSS_SYMBOLS_BEFORE = 1,
    DSSS_CHIP_REGRESSORS = 20,
    DSSS_CHIPS_BEFORE = 5,
};

/* For each timing within a symbol: the outputs a and b of the filters for the two halves of the
 * Barker code, summed over a probe. */
struct cabc_dsss_fold {
    float energy[DSSS_SYMBOL_SAMPLES];          /* |a|^2 + |b|^2 */
    float complex product[DSSS_SYMBOL_SAMPLES]; /* b conj(a) */
};

/* For each sample that a microsecond's chips depend on, and each of those: a tap, then j times
 * that. The rest of a row is zero. */
struct cabc_cck_filter {
    _Alignas(64) float complex tap[DSSS_MOST_EQUALISED][DSSS_ROW];
    size_t width;
};

/* Half of a codeword as it leaves the equaliser: over the word's own chips, then the next eight. */
struct cabc_cck_halves {
    _Alignas(64) float re[DSSS_CCK_CHIPS][DSSS_HALF_WORDS];
    float im[DSSS_CCK_CHIPS][DSSS_HALF_WORDS];
    float complex wave[DSSS_HALF_WORDS][2 * DSSS_CCK_CHIPS];
};

/* A codeword is its first four chips turned by phi4, plus its last four. */
struct cabc_cck_codebook {
    struct cabc_cck_halves early;
    struct cabc_cck_halves late;
    float half_energy[DSSS_CODEWORDS]; /* over its own chips; huge if the rate lacks the word */
    float expected_gain;               /* under 1, by the MMSE equaliser's bias */
};

/* What one CCK decision hands on to the next. */
struct cabc_cck_feedback {
    float complex tail[DSSS_CCK_CHIPS]; /* the last symbol's interference with this one */
    float complex gain;                 /* follows the carrier */
    float smoothing;
};

/* Overlapping rows of an array: value i of row r is at[r * stride + i]. */
struct cabc_dsss_rows {
    const float complex *at;
    size_t stride;
    size_t width;
    size_t count;
};

/* For each regressor, its part in each sample of a symbol. */
struct cabc_dsss_templates {
    _Alignas(64) float complex row[DSSS_CHIP_REGRESSORS][DSSS_ROW];
};

/* What the radios add, as it looks once the carrier offset is corrected. The transmitter's carrier
 * leak is a constant, the receiver's DC a multiple of the correction, and its IQ image a multiple
 * of the signal's conjugate times the correction squared. */
struct cabc_dsss_impairments {
    float complex leak;
    float complex dc;
    float complex image;
};

/* Sums over what a replica leaves of some samples. */
struct cabc_dsss_residual_sums {
    struct cabc_dsss_impairments along; /* its correlation with each */
    float complex along_direct;
    float energy;
    float direct_energy;
    float complex carrier;
};

struct cabc_dsss_kernels {
    void (*fold)(const float complex *samples, const float code[DSSS_SYMBOL_SAMPLES],
                 struct cabc_dsss_fold *fold);

    /* out[i] = (samples[i] - dc) * scale, within CABC_MOST_MIXED, for a multiple of 8 */
    void (*level)(const float complex *samples, float complex dc, float scale, size_t count,
                  float complex *out);

    /* out[s] += the sum over the taps of samples[20 s + i] * conj(filter[i]) */
    void (*despread)(const float complex *samples, const float complex *filter, size_t symbols,
                     float complex *out);

    /* response[i] = the sum over the symbols of samples[20 s + i] * conj(values[s]) */
    void (*average)(const float complex *samples, const float complex *values, size_t symbols,
                    float complex *response);

    /* chips[11 r + k] += the sum of samples[20 r + i] * conj(tap[i][2 k]), for an even number of
     * rows */
    void (*equalise)(const float complex *samples, const struct cabc_cck_filter *filter,
                     size_t rows, float complex *chips);

    /* Decides `count` CCK symbols, and writes the gain that each showed, and what the decisions
     * leave unexplained of each chip. */
    void (*decide_cck)(const struct cabc_cck_codebook *book, struct cabc_cck_feedback *feedback,
                       const float complex *chips, size_t count, struct cabc_dsss_symbol *symbols,
                       float complex *gains, float complex *errors);

    /* sums[j].row[k][i] += weight * time^j * the sum over the rows of conj(x[k]) * y[i], for each
     * j below `moments`. */
    void (*accumulate)(struct cabc_dsss_rows x, struct cabc_dsss_rows y, float weight, float time,
                       size_t moments, struct cabc_dsss_templates *sums);

    /* out[20 r + i] = the sum over row r of x[k] * (line[0] + time * line[1]).row[k][i] */
    void (*synthesise)(struct cabc_dsss_rows x, const struct cabc_dsss_templates line[2],
                       float time, float complex *out);

    /* Likewise, and twice as fast, for real templates and an even number of rows. */
    void (*synthesise_real)(struct cabc_dsss_rows x, const struct cabc_dsss_templates line[2],
                            float time, float complex *out);

    /* Both take a multiple of 8 samples, and the correction that was applied as `carrier`. */
    void (*measure)(const float complex *received, const float complex *direct,
                    const float complex *carrier, size_t count,
                    struct cabc_dsss_residual_sums *residual);
    void (*remove)(const struct cabc_dsss_impairments *impairments, const float complex *direct,
                   const float complex *carrier, size_t count, float complex *received);
};

CABC_SIMD_DECLARE(struct cabc_dsss_kernels, cabc_dsss_kernels);

#endif
