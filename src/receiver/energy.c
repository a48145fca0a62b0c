#include "receiver/energy.h"

#include "base/numeric.h"

/* The power of one granule of noise has a deviation of 18%, and never gets near these. */
static const float BURST_BEGINS = 4;
static const float BURST_ENDS = 2;
static const float FLOOR_WAS_A_BURST = 1.0f / 8;

static const float FLOOR_SMOOTHING = 1.0f / 32;

/* Per granule: the floor catches up with a step in gain, yet less than doubles in the longest Wi-Fi
 * packet. */
static const float FLOOR_CREEP = 1.0004f;

/* Under a burst; gives digital silence a floor. */
static const float DEEPEST_FLOOR = 1e-6f;

static bool step(struct cabc_energy *energy, float power)
{
    if (power < FLOOR_WAS_A_BURST * energy->floor) {
        const bool input_began_in_burst = !energy->has_counted;
        *energy = (struct cabc_energy){.floor = power, .has_begun = true, .has_counted = true};
        return input_began_in_burst;
    }
    if (power <= (energy->in_burst ? BURST_ENDS : BURST_BEGINS) * energy->floor) {
        energy->in_burst = false;
        energy->floor = energy->floor * (1 - FLOOR_SMOOTHING) + power * FLOOR_SMOOTHING;
        return false;
    }
    const bool is_new = !energy->in_burst;
    energy->floor = CABC_MAX(energy->floor * FLOOR_CREEP, power * DEEPEST_FLOOR);
    energy->in_burst = true;
    energy->has_counted = true;
    return is_new;
}

size_t cabc_energy_count_bursts(struct cabc_energy *energy, const float *powers, size_t count)
{
    if (!energy->has_begun && count > 0) {
        *energy = (struct cabc_energy){.floor = powers[0], .has_begun = true};
    }
    struct cabc_energy state = *energy;
    size_t bursts = 0;
    for (size_t i = 0; i < count; i++) {
        bursts += step(&state, powers[i]);
    }
    *energy = state;
    return bursts;
}
