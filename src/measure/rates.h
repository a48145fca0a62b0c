/* Error rates of both links, in all and by tag. The counts of several runs may be added. */
#ifndef CABC_MEASURE_RATES_H
#define CABC_MEASURE_RATES_H

#include <cabc/event.h>

#define CABC_TAG_IDS 256

struct cabc_proportion {
    uint64_t errors;
    uint64_t trials;
};

static inline void cabc_tally(struct cabc_proportion *proportion, uint64_t errors, uint64_t trials)
{
    proportion->errors += errors;
    proportion->trials += trials;
}

/* errors / trials, or 0 before the first trial. */
static inline double cabc_share(struct cabc_proportion proportion)
{
    return proportion.trials > 0 ? (double)proportion.errors / (double)proportion.trials : 0;
}

struct cabc_interval {
    double low;
    double high;
};

/* Wilson's 95% interval, which takes the errors as independent. */
struct cabc_interval cabc_confidence(struct cabc_proportion proportion);

struct cabc_tag_rates {
    unsigned id;
    uint64_t messages;               /* that arrived */
    uint64_t payload_bits;           /* in those that were right */
    struct cabc_proportion packets;  /* messages that were wrong or missing */
    struct cabc_proportion raw_bits; /* symbols of its bursts */
    double active_s;                 /* from its first message to its last */
    double silent_s;                 /* since its last message, or the start of the input */
    struct cabc_tag_message last;    /* its bytes are in `data`, so that a copy is whole */
    uint8_t data[CABC_MAX_TAG_BYTES];
};

struct cabc_rates {
    double duration_s;
    struct cabc_proportion source_bits;    /* of the frames that arrived, good or bad */
    struct cabc_proportion source_packets; /* frames that were bad or missing */
    struct cabc_proportion tag_bits;       /* coded symbols of the messages that arrived */
    struct cabc_proportion tag_raw_bits;   /* symbols of every burst whose bits are known */
    struct cabc_proportion tag_bursts;     /* bursts that were missed, and so are not among those */
    struct cabc_proportion tag_packets;    /* messages that were wrong or missing */
    uint64_t tag_overdue; /* of those, the ones that a silent tag should have sent since its last */
    uint64_t tag_payload_bits;
    uint64_t frames_unexpected;   /* with a good FCS, but not in the truth */
    uint64_t messages_unexpected; /* not in the truth, or heard twice */
    double source_silent_s; /* since the last frame that was counted, or the start of the input */
    double tag_silent_s;    /* likewise, since the last message */
    size_t tag_count;
    struct cabc_tag_rates tags[CABC_TAG_IDS]; /* those heard or in the truth, by rising id */
};

/* The part of the struct that is in use. */
static inline size_t cabc_rates_bytes(const struct cabc_rates *rates)
{
    return offsetof(struct cabc_rates, tags) + rates->tag_count * sizeof rates->tags[0];
}

static inline double cabc_goodput_bps(const struct cabc_rates *rates, uint64_t payload_bits)
{
    return rates->duration_s > 0 ? (double)payload_bits / rates->duration_s : 0;
}

#endif
