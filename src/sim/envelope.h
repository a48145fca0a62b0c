/* The tag's envelope detector: an RC filter on the power, and a comparator with hysteresis. The tag
 * model and cabc-tagsim both see the source through it, and in no other way. */
#ifndef CABC_SIM_ENVELOPE_H
#define CABC_SIM_ENVELOPE_H

#include "sim/source/source.h"

struct cabc_envelope {
    float smoothing;
    float rise; /* the thresholds */
    float fall;
    float power;
    bool high;
};

struct cabc_envelope cabc_envelope_for(const struct cabc_config *config,
                                       const struct cabc_source_info *source);

/* Runs until the comparator changes. Returns the index of the sample that changed it, or `count`.
 * `samples` may be NULL for silence, which costs next to nothing. */
size_t cabc_envelope_run(struct cabc_envelope *envelope, const float complex *samples,
                         size_t count);

#endif
