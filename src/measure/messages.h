/* Scores one tag's messages against the truth, or else by the jumps in their numbers. */
#ifndef CABC_MEASURE_MESSAGES_H
#define CABC_MEASURE_MESSAGES_H

#include "measure/log.h"
#include "measure/rates.h"

/* A time in samples, and the airtime up to then. A tag sends only on packets, so a message is
 * overdue only once enough of both has passed. */
struct cabc_moment {
    uint64_t sample;
    uint64_t airtime; /* of the packets heard so far */
};

struct cabc_message_meter {
    struct cabc_tag_rates rates;
    bool in_truth;
    struct cabc_entry_range sent; /* those after the last that arrived */
    uint16_t unfinished_seq; /* the one after the truth's last, which may arrive all the same */
    struct cabc_moment first;
    struct cabc_moment last;
};

/* Returns false for a message that the truth does not hold. */
bool cabc_score_message(struct cabc_message_meter *meter, bool has_truth, struct cabc_moment now,
                        const struct cabc_tag_message *message);

/* The messages that the tag has sent since its last one arrived: by the truth, or at its pace. */
uint64_t cabc_messages_overdue(const struct cabc_message_meter *meter, bool has_truth,
                               struct cabc_moment now, bool ended);

#endif
