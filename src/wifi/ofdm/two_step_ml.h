/* The paper's detectors on Wi-Fi symbols.
 *
 * On one antenna in a flat channel, a flip of the tag is just a step in gain and phase, and pilot
 * phase correction would erase it. So the carrier's phase is tracked under each tag hypothesis, and
 * a hypothesis pays for any jump in phase that it needs. */
#ifndef CABC_WIFI_OFDM_TWO_STEP_ML_H
#define CABC_WIFI_OFDM_TWO_STEP_ML_H

#include "wifi/ofdm/equaliser.h"

struct cabc_wifi_joint {
    struct cabc_wifi_packet *packet;
    struct cabc_response state[2]; /* the channel with the tag at rest, and flipped */
    float pilot_energy[2];
    struct cabc_soft_scale soft_scale;
    float step_variance; /* of the phase, from one symbol to the next */
    /* The next symbol's phase: it points the expected way, and its length is 1 / variance. */
    float complex belief;
};

/* Two-step ML's decision on one symbol. Its arrays hold until the next. */
struct cabc_wifi_verdict {
    unsigned state;
    float llr;   /* log odds that the tag was at rest */
    float score; /* log likelihood, up to a constant of the symbol */
    float complex phase;
    float complex next_belief;
    const float complex *source;
    struct cabc_equalised equalised;
};

/* Starts at the end of the part's training. */
void cabc_wifi_joint_begin(struct cabc_wifi_joint *joint, struct cabc_wifi_packet *packet,
                           enum cabc_wifi_part part, enum cabc_source_alphabet alphabet);

/* Detects a symbol whose data subcarriers were sent times `twist`. */
struct cabc_wifi_verdict cabc_wifi_joint_detect(const struct cabc_wifi_joint *joint, size_t symbol,
                                                float complex twist);

/* Accepts a verdict, and moves on to the next symbol. */
static inline void cabc_wifi_joint_advance(struct cabc_wifi_joint *joint, size_t symbol,
                                           const struct cabc_wifi_verdict *verdict)
{
    joint->packet->symbol[symbol].tag_llr = verdict->llr;
    joint->belief = verdict->next_belief;
}

/* Decides the tag's chip during HT-LTF, and sets the HT part's channel to match. */
void cabc_wifi_joint_train_ht(struct cabc_wifi_packet *packet);

/* Improves the data part's channels by taking two-step ML's decisions as training. */
void cabc_wifi_joint_learn(struct cabc_wifi_packet *packet);

/* Makes the soft bits and the tag's likelihoods of all data symbols. Returns the noise power
 * that the decisions leave. */
float cabc_wifi_joint_equalise(struct cabc_wifi_packet *packet, enum cabc_detector_kind kind);

/* Writes the log odds of each chip after the lead, from those of the symbols that it overlaps.
 * Returns their number. */
size_t cabc_wifi_joint_chips(const struct cabc_wifi_packet *packet, float *llr);

#endif
