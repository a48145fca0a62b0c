/* Two-step ML on Wi-Fi symbols (Yang et al., Section IV-B): for each state of the tag, the best
 * source symbols (equation 24); then the state whose symbols fit best (equation 25).
 *
 * On one antenna in a flat channel, a flip of the tag is just a step in gain and phase, and pilot
 * phase correction would erase it. So the carrier's phase is tracked under each tag hypothesis, and
 * a hypothesis pays for any jump in phase that it needs. */
#ifndef CABC_WIFI_OFDM_BACKSCATTER_TWO_STEP_ML_H
#define CABC_WIFI_OFDM_BACKSCATTER_TWO_STEP_ML_H

#include "wifi/ofdm/symbols/pilots.h"

struct cabc_two_step_ml {
    struct cabc_wifi_packet *packet;
    const struct cabc_wifi_channel *channel;
    struct cabc_pilot_response state[2]; /* the channel with the tag at rest, and flipped */
    struct cabc_ppdu_points soft;        /* has the soft bits' scale */
    float step_variance;                 /* of the phase, from one symbol to the next */
    float complex turn;                  /* the mean of those steps */
    /* The next symbol's phase: it points the expected way, and its length is 1 / variance. */
    float complex belief;
};

/* The decision on one symbol. Its arrays hold until the next. */
struct cabc_ml_decision {
    float llr;   /* log odds that the tag was at rest */
    float score; /* log likelihood, up to a constant of the symbol */
    float complex phase;
    float strength; /* 1 / the variance of that */
    const float complex *source;
    struct cabc_ppdu_points points;
};

/* Whether the data has one stream, in symbols that a chip covers. */
static inline bool cabc_two_step_ml_suits(const struct cabc_wifi_packet *packet)
{
    return packet->data->streams == 1 && packet->data->bins == PPDU_LEGACY_BINS;
}

/* Starts at the end of the channel's training. */
void cabc_two_step_ml_begin(struct cabc_two_step_ml *ml, struct cabc_wifi_packet *packet,
                            const struct cabc_wifi_channel *channel, unsigned point_bits);

/* Detects a symbol whose data subcarriers were sent times `twist`. The points keep the twist. */
struct cabc_ml_decision cabc_two_step_ml_detect(const struct cabc_two_step_ml *ml, size_t symbol,
                                                float complex twist);

/* Accepts a decision, and moves on to the next symbol. */
void cabc_two_step_ml_accept(struct cabc_two_step_ml *ml, size_t symbol,
                             const struct cabc_ml_decision *decision);

/* Improves both paths of the data's channel by taking the decisions as training. */
void cabc_two_step_ml_retrain(struct cabc_wifi_packet *packet);

/* Makes the soft bits and the tag's likelihoods of all data symbols. A linear or SIC detector
 * (Sections III-B and III-C) may make the decisions, at the phase that ML tracked. Returns the
 * noise power that ML's leave. */
float cabc_two_step_ml_equalise(struct cabc_wifi_packet *packet, enum cabc_detector_kind kind);

/* Writes the log odds of each chip after the lead, from those of the symbols that it overlaps.
 * Returns their number. */
size_t cabc_two_step_ml_chips(const struct cabc_wifi_packet *packet, float *llr);

#endif
