/* Finds where a PRBS tag is in its sequence, from bursts too noisy to decode, so that their errors
 * can be counted with no truth file. */
#ifndef CABC_MEASURE_PRBS_TAG_H
#define CABC_MEASURE_PRBS_TAG_H

#include "core/format.h"
#include "measure/rates.h"

/* All that the tag's bits depend on. */
struct cabc_prbs_identity {
    uint8_t id;
    uint8_t length;
};

/* Starts out as {.identity}, which is a first guess. */
struct cabc_prbs_tag {
    struct cabc_prbs_identity identity;
    bool confirmed; /* by a message, or by outscoring its rivals */
    bool refuted;   /* its last message was no PRBS */
    uint16_t seq;   /* of the last burst that was placed */
    uint32_t search_offset;
    uint32_t search_span;
    unsigned bursts_compared;
    uint32_t rival_errors[CABC_TAG_IDS + CABC_TAG_MAX_PAYLOAD]; /* each id, then each length */
};

void cabc_prbs_tag_take_message(struct cabc_prbs_tag *tag, const struct cabc_tag_message *message);

/* Counts the wrong symbols of a burst, or returns no trials if its place is not known. */
struct cabc_proportion cabc_prbs_tag_score(struct cabc_prbs_tag *tag,
                                           const struct cabc_burst *burst, unsigned spreading);

/* The hard decision on one symbol of a burst: whether it is -1, which stands for a bit of 1. */
static inline bool cabc_despread_bit(const float *chips, size_t symbol, unsigned spreading)
{
    float sum = 0;
    for (unsigned i = 0; i < spreading; i++) {
        sum += i % 2 == 0 ? chips[symbol * spreading + i] : -chips[symbol * spreading + i];
    }
    return sum < 0;
}

#endif
