/* What one tag sent during one packet, as the link layer takes it.
 *
 * A path and its chips are found only up to a common sign. Chips are "upright" if +1 is the tag's
 * resting state. */
#ifndef CABC_TAG_LINK_BURST_H
#define CABC_TAG_LINK_BURST_H

#include "dsp/line.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* What a burst leaves for the next one over the same path. Starts out as {0}. */
struct cabc_tag_bookmark {
    uint32_t track;      /* that it joined, or 0 */
    unsigned next_value; /* of the header that would go on from it; 0 after a whole codeword */
    bool is_sure;        /* whether that was surely some tag's burst */
    bool is_proven;      /* whether a message has come over this path with few wrong symbols */
};

struct cabc_tag_burst {
    uint64_t sample; /* where the packet begins */
    /* log P(resting state) / P(other state) per chip, from the first after the lead to the
     * packet's end. The signs may all be inverted: the header tells. */
    const float *llr;
    size_t chips;
    unsigned spreading;
    float upright_llr;    /* log odds that the signs are not inverted; 0 if unknown */
    size_t upright_chips; /* so many at the start are known to be upright, whatever the rest are */
    double level_db;
    double phase_deg; /* of the path against the direct one, if upright */
    /* How late each edge comes, in chips, as a line over its number; NULL if not measured. */
    const struct cabc_line *timing;

    /* From earlier verdicts: this path's bookmark, and the tracks that came over other paths from
     * the same transmitter. */
    struct cabc_tag_bookmark last;
    const uint32_t *rivals;
    size_t rival_count;
};

#endif
