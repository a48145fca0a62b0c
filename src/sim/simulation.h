/* The one simulation behind `cabc synth`, the virtual radio and the tests:
 *
 *     source > tag model or switch file > paths > resampler > front end
 */
#ifndef CABC_SIM_SIMULATION_H
#define CABC_SIM_SIMULATION_H

#include "sim/source.h"

/* Who is told what really happened. A receiver never is. Either function may be NULL. */
struct cabc_witness {
    /* Each frame of our transmitter, and each tag message sent in full, at output samples. */
    cabc_event_handler *event;
    /* The tag's load state at each sample of the source. */
    void (*states)(const int8_t *states, size_t count, void *user);
    void *user;
};

struct cabc_simulation;

/* Without a recording, the key rate_mhz is the rate of the output; with one, it is the recording's.
 */
struct cabc_simulation *cabc_simulation_create(const struct cabc_config *config, bool endless,
                                               const struct cabc_witness *witness,
                                               struct cabc_error *error);
void cabc_simulation_destroy(struct cabc_simulation *simulation);

const struct cabc_source *cabc_simulation_source(const struct cabc_simulation *simulation);
double cabc_simulation_rate_hz(const struct cabc_simulation *simulation);

/* Writes the next samples, the antennas interleaved. Fewer than `capacity` mean the end. */
enum cabc_status cabc_simulate(struct cabc_simulation *simulation, float complex *samples,
                               size_t capacity, size_t *count, struct cabc_error *error);

#endif
