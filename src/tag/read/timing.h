/* Finds the tag's chip timing in a trace. A tag starts late by its detector's delay, and with a
 * ceramic resonator it drifts by a whole chip in 200 chips. */
#ifndef CABC_TAG_READ_TIMING_H
#define CABC_TAG_READ_TIMING_H

#include "tag/read/chips.h"

#include <stdbool.h>

/* What earlier packets showed of a tag's timing. Starts out as {0}. */
struct cabc_timing_memory {
    struct cabc_line last;
    unsigned credit;  /* packets for which `last` is still believed */
    unsigned packets; /* that have confirmed it */
};

/* Sets the chips' timing, and leaves them detected at it. Starts from their amplitude, their
 * spreading factor, and a guess at the noise on each axis, wander included. */
void cabc_timing_track(struct cabc_chips *chips, const struct cabc_trace *trace, cabc_axes noise,
                       const struct cabc_timing_memory *memory);

/* Notes the timing of a packet, and whether a tag was really there. */
void cabc_timing_remember(struct cabc_timing_memory *memory, const struct cabc_line *timing,
                          bool confirmed);

#endif
