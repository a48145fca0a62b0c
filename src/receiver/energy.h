/* Counts the bursts of energy in the input, of whatever kind, so that a user can tell silence from
 * signals that do not decode. */
#ifndef CABC_RECEIVER_ENERGY_H
#define CABC_RECEIVER_ENERGY_H

#include <stdbool.h>
#include <stddef.h>

/* Starts out as {0}. */
struct cabc_energy {
    float floor;
    bool in_burst;
    bool has_begun;
    bool has_counted;
};

/* Takes the powers of successive granules, and returns the number of new bursts. */
size_t cabc_energy_count_bursts(struct cabc_energy *energy, const float *powers, size_t count);

#endif
