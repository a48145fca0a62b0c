/* The tag's link layer, for every waveform: soft chips in, messages out. docs/air-protocol.md
 * specifies what the chips mean. */
#ifndef CABC_TAG_LINK_DECODER_H
#define CABC_TAG_LINK_DECODER_H

#include "base/error.h"
#include "base/sink.h"

/* What a tag sent during one packet. */
struct cabc_tag_burst {
    uint64_t sample; /* where the packet begins */
    /* log P(resting state) / P(other state) per chip, from the first after the lead to the
     * packet's end. The signs may all be inverted: the header tells. */
    const float *llr;
    size_t chips;
    float upright_llr; /* log odds that the signs are not inverted; 0 if unknown */
    double level_db;
    bool has_timing;
    double delay_us;
    double clock_ppm;
};

struct cabc_tag_verdict {
    bool confirmed;    /* whether the chips are surely a tag's */
    float upright_llr; /* the burst's, with the header's own evidence added */
};

struct cabc_tag_decoder;

struct cabc_tag_decoder *cabc_tag_decoder_create(unsigned spreading, struct cabc_sink *sink,
                                                 struct cabc_error *error);
void cabc_tag_decoder_destroy(struct cabc_tag_decoder *decoder);

/* Reports any message that the burst completes. */
struct cabc_tag_verdict cabc_tag_decoder_push(struct cabc_tag_decoder *decoder,
                                              const struct cabc_tag_burst *burst);

#endif
