/* Running error rates of both links, against the PRBS or against a truth file. */
#ifndef CABC_REPORT_RATES_H
#define CABC_REPORT_RATES_H

#include "report/origin.h"

struct cabc_proportion {
    uint64_t errors;
    uint64_t trials;
};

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

struct cabc_rates {
    struct cabc_proportion source_bits;    /* of the frames that arrived, good or bad */
    struct cabc_proportion source_packets; /* frames that were bad or missing */
    struct cabc_proportion tag_bits;       /* coded symbols of the messages that arrived */
    struct cabc_proportion tag_packets;    /* messages that were wrong or missing */
    uint64_t tag_overdue; /* of those, the ones that a silent tag should have sent since its last */
    double source_silent_s; /* since the last frame that was counted, or the start of the input */
    double tag_silent_s;    /* likewise, since the last message */
};

struct cabc_meter;

struct cabc_meter *cabc_meter_create(const struct cabc_origin *origin, struct cabc_error *error);
void cabc_meter_destroy(struct cabc_meter *meter);

/* These two run on the DSP thread, so they neither allocate nor do I/O. `sample` is the input's
 * time, lost samples included. The rates are valid until the next call. */
void cabc_meter_take(struct cabc_meter *meter, const struct cabc_item *item);
const struct cabc_rates *cabc_meter_rates(struct cabc_meter *meter, uint64_t sample);

/* The final rates: whatever the truth file says was sent before `sample` is now missing. */
const struct cabc_rates *cabc_meter_finish(struct cabc_meter *meter, uint64_t sample);

#endif
