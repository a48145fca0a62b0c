/* Turns a receiver's events into error rates, against the truth or against PRBS frames and tags.
 * `cabc rx` and `cabc sweep` both count with it. Once created, it does not allocate. */
#ifndef CABC_MEASURE_METER_H
#define CABC_MEASURE_METER_H

#include "config/config.h"
#include "measure/log.h"
#include "measure/rates.h"

struct cabc_meter_plan {
    const struct cabc_config *config;
    double rate_hz;
    uint64_t first_sample;  /* at which the input begins */
    bool tags_only;         /* count each tag's messages, and compare no bits */
    struct cabc_log *truth; /* may be NULL; is sorted, and must outlive the meter */
    bool truth_has_tags;    /* so that a tag which it lacks is false, not merely unknown */
};

struct cabc_meter;

struct cabc_meter *cabc_meter_create(const struct cabc_meter_plan *plan, struct cabc_error *error);
void cabc_meter_destroy(struct cabc_meter *meter);

/* The event's sample counts as the truth's do: from the start of the recording, with lost ones. */
void cabc_meter_take(struct cabc_meter *meter, const struct cabc_event *event);

/* The totals as of `sample`, which hold until the next call. What is overdue counts as missing. */
const struct cabc_rates *cabc_meter_rates(struct cabc_meter *meter, uint64_t sample, bool ended);

/* Scores a whole run of so many samples at once, from a log of what the receiver reported. */
enum cabc_status cabc_score_run(const struct cabc_config *config, double rate_hz, uint64_t samples,
                                struct cabc_log *truth, const struct cabc_log *heard,
                                struct cabc_rates *rates, struct cabc_error *error);

#endif
