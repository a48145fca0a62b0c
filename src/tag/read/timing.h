/* Finds the tag's chip timing in a trace. A tag starts late by its detector's delay, and a ceramic
 * resonator takes it a whole chip off within 200. */
#ifndef CABC_TAG_READ_TIMING_H
#define CABC_TAG_READ_TIMING_H

#include "tag/read/chips.h"

#include <stdbool.h>

/* A running mean of measurements, each weighed by its precision. */
struct cabc_running_mean {
    double mean;
    double precision;
};

/* What earlier packets showed of the tag's timing. Starts out as {0}. */
struct cabc_timing_memory {
    struct cabc_line last;
    unsigned credit; /* packets for which `last` is still believed */
    struct cabc_running_mean delay_samples;
    struct cabc_running_mean stretch;
};

/* Returns the timing, and leaves the chips detected at it. Starts from the amplitude in `chips`. */
struct cabc_line cabc_timing_track(struct cabc_chips *chips, const struct cabc_trace *trace,
                                   const struct cabc_timing_memory *memory);

/* Adds a packet's timing to the running means. */
void cabc_timing_average(struct cabc_timing_memory *memory, const struct cabc_line *timing);

/* Notes the timing of a packet, and whether a tag was really there. */
void cabc_timing_remember(struct cabc_timing_memory *memory, const struct cabc_line *timing,
                          bool confirmed);

#endif
