/* The one simulation behind `cabc synth`, the virtual radio and the tests:
 *
 *     source > amplifier > paths, direct and by way of each tag > oscillator > resampler > noise
 */
#ifndef CABC_SIM_SIMULATION_H
#define CABC_SIM_SIMULATION_H

#include "sim/source/source.h"

/* Takes the ground truth, which a receiver never sees. Either function may be NULL. */
struct cabc_truth_sink {
    /* Each frame of our transmitter, and what the tags sent, at output samples. */
    cabc_event_handler *event;
    /* The first tag's load state at each sample of the source. */
    void (*states)(const int8_t *states, size_t count, void *user);
    void *user;
};

struct cabc_simulation_plan {
    bool endless; /* as for cabc_source_create */
    bool bare;    /* no channel: for a real transmitter, with packets 14 dB under full scale */
    /* With `bare`, the most outputs, each a transmit chain; 0 counts as 1. Chains beyond those are
     * added to them, which leaves as many spatial streams as there are outputs. */
    size_t max_antennas;
    bool external_tag; /* for cabc_simulate_incident: the caller plays the first tag */
    double rate_hz;    /* of the output; 0 for the key rate_mhz, or else the source's own */
    struct cabc_truth_sink truth;
};

struct cabc_simulation;

struct cabc_simulation *cabc_simulation_create(const struct cabc_config *config,
                                               const struct cabc_simulation_plan *plan,
                                               struct cabc_error *error);
void cabc_simulation_destroy(struct cabc_simulation *simulation);

const struct cabc_source *cabc_simulation_source(const struct cabc_simulation *simulation);
size_t cabc_simulation_antennas(const struct cabc_simulation *simulation);
double cabc_simulation_rate_hz(const struct cabc_simulation *simulation);

/* Makes the simulation end after the packet that is under way. */
void cabc_simulation_wind_down(struct cabc_simulation *simulation);

/* Writes the next samples, the antennas interleaved. Fewer than `capacity` mean the end. */
enum cabc_status cabc_simulate(struct cabc_simulation *simulation, float complex *samples,
                               size_t capacity, size_t *count, struct cabc_error *error);

/* In place of that: the next stretch of what the first tag's envelope detector hears, at the
 * source's rate. It holds until the next call. */
enum cabc_status cabc_simulate_incident(struct cabc_simulation *simulation,
                                        struct cabc_source_segment *heard,
                                        struct cabc_error *error);

#endif
