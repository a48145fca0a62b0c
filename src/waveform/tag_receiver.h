/* The tags' side of every waveform's receiver: the one tag reader, and the link layer behind it.
 *
 * For each packet, a waveform fills in the observation and has it read. If the source's frames
 * failed, it may cancel the tags, decode again, and repeat both. At last it commits the reading. */
#ifndef CABC_WAVEFORM_TAG_RECEIVER_H
#define CABC_WAVEFORM_TAG_RECEIVER_H

#include "base/sink.h"
#include "config/config.h"
#include "tag/read/observation.h"

struct cabc_tag_receiver;

/* What a waveform's packets are like, in its own samples. */
struct cabc_tag_receiver_plan {
    double rate_hz; /* at which the events' samples are counted */
    double chip_s;
    double observed_per_chip; /* samples of the observation */
    size_t most_observed;     /* as for cabc_observation_init */
};

struct cabc_tag_receiver *cabc_tag_receiver_create(const struct cabc_config *config,
                                                   const struct cabc_tag_receiver_plan *plan,
                                                   struct cabc_sink *sink,
                                                   struct cabc_error *error);
void cabc_tag_receiver_destroy(struct cabc_tag_receiver *receiver);

/* Whether a packet of so many observed samples has room for a tag's header. */
bool cabc_tag_fits(const struct cabc_tag_receiver *receiver, size_t samples);

/* Drops any reading, and begins the observation of a packet. */
struct cabc_observation *cabc_tag_receiver_observe(struct cabc_tag_receiver *receiver,
                                                   size_t streams);

/* Returns how many tags the observation may hold; they are numbered from the strongest. A single
 * one may be no more than the wander of an oscillator. */
size_t cabc_tag_receiver_read(struct cabc_tag_receiver *receiver);

/* A tag's power over the direct path's. */
float cabc_tag_level(const struct cabc_tag_receiver *receiver, size_t tag);

/* A tag's expected state, from -1 to 1, over each of `count` consecutive spans of `span` observed
 * samples. Before the commit, it may have the wrong sign throughout, and the response with it. */
void cabc_expected_states(const struct cabc_tag_receiver *receiver, size_t tag, double first_sample,
                          double span, size_t count, float *state);

/* A tag's frequency response, from one stream of the body to an antenna, at the bins of an FFT, a
 * multiple of 8, and in its order. The observed source had been delayed by `source_delay` samples.
 * A few tones show no response, and give zeros. */
void cabc_tag_response(const struct cabc_tag_receiver *receiver, size_t tag, size_t antenna,
                       size_t stream, int source_delay, size_t bins, float complex *response);

/* What to show of the strongest tag that proved to be one. With none, there are no chips. */
struct cabc_heard_tag {
    size_t tag;
    double level_db;
    size_t chip_count;
    const float *chips; /* as in struct cabc_estimates; they hold until the next packet */
};

/* Hands the reading to the link layer, which reports bursts and messages, and learns from it. */
struct cabc_heard_tag cabc_tag_receiver_commit(struct cabc_tag_receiver *receiver, uint64_t sample);

/* The decisions of one of the paper's detectors, which take the tag to be alone and punctual. */
struct cabc_tag_decisions {
    const float *llr;          /* log odds of rest, per chip from the first after the lead */
    size_t chips;              /* 0 if the detector saw no tag */
    float upright_llr;         /* log odds that their signs are right */
    float level;               /* the tag's power over the direct path's */
    float complex correlation; /* the sum of h_tag conj(h_direct) */
};

/* Hands those to the link layer, in place of a reading. */
struct cabc_heard_tag cabc_tag_receiver_take(struct cabc_tag_receiver *receiver, uint64_t sample,
                                             const struct cabc_tag_decisions *decisions);

#endif
