/* Gathers the soft symbols of one tag message from several bursts, and decodes it. */
#ifndef CABC_TAG_LINK_ASSEMBLY_H
#define CABC_TAG_LINK_ASSEMBLY_H

#include "core/format.h"
#include "fec/viterbi.h"

#include <cabc/event.h>

enum {
    TAG_MOST_SYMBOLS = 16 * CABC_TAG_MAX_MESSAGE_BYTES,
    /* A tail-biting trellis is decoded with this much of itself again on either side. */
    TAG_TRELLIS_MARGIN = 64,
    TAG_MOST_TRELLIS_BITS = TAG_MOST_SYMBOLS / 2 + 2 * TAG_TRELLIS_MARGIN,
};

/* Starts out as {0}. Headers tell a message only from the one before and the one after it, so after
 * a long outage an older one may linger in the sums; the latest symbols are tried alone as well. */
struct cabc_tag_assembly {
    float sum[TAG_MOST_SYMBOLS];
    float latest[TAG_MOST_SYMBOLS];
    size_t covered;  /* places that have a symbol */
    bool overlapped; /* whether any place has had two */
};

void cabc_tag_assembly_add(struct cabc_tag_assembly *assembly, size_t first, const float *llr,
                           size_t count);

/* The log odds that some symbols belong to the same codeword as those gathered so far. */
float cabc_tag_assembly_agreement(const struct cabc_tag_assembly *assembly, size_t first,
                                  const float *llr, size_t count);

/* Returns whether a message of so many bytes came out with a good CRC. Fills the raw counts of
 * `message`, and `bytes`. */
bool cabc_tag_assembly_decode(const struct cabc_tag_assembly *assembly, size_t message_bytes,
                              struct cabc_viterbi *viterbi, uint8_t *bytes,
                              struct cabc_tag_message *message);

#endif
