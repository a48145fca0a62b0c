/* The tags' link layer, for every waveform: soft chips in, messages out. docs/air-protocol.md
 * specifies what the chips mean. */
#ifndef CABC_TAG_LINK_DECODER_H
#define CABC_TAG_LINK_DECODER_H

#include "base/error.h"
#include "base/sink.h"
#include "tag/link/burst.h"

struct cabc_tag_verdict {
    bool confirmed;    /* whether the chips are surely a tag's burst */
    bool two_levels;   /* whether they are plainly some tag's, even without a header */
    float upright_llr; /* the burst's, with the header's own evidence added */
    struct cabc_tag_bookmark bookmark;
    int id; /* of the tag, or -1 */
};

struct cabc_tag_decoder;

/* Bursts are timed in samples at `rate_hz`. */
struct cabc_tag_decoder *cabc_tag_decoder_create(double rate_hz, double chip_samples,
                                                 struct cabc_sink *sink, struct cabc_error *error);
void cabc_tag_decoder_destroy(struct cabc_tag_decoder *decoder);

/* Reports any message that the burst completes. Bursts of one packet are different tags'. */
struct cabc_tag_verdict cabc_tag_decoder_push(struct cabc_tag_decoder *decoder,
                                              const struct cabc_tag_burst *burst);

#endif
