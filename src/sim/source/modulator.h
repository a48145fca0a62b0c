/* A waveform's transmitter, set up for packets of one rate and length, with its buffers. */
#ifndef CABC_SIM_SOURCE_MODULATOR_H
#define CABC_SIM_SOURCE_MODULATOR_H

#include "base/arena.h"
#include "waveform/waveform.h"

struct cabc_modulator {
    const struct cabc_waveform *waveform;
    void *transmitter;
    struct cabc_waveform_timing timing;
    uint8_t *frames;        /* of the next packet, end to end */
    float complex *samples; /* antenna after antenna */
};

/* A packet whose frames are waiting in its modulator. */
struct cabc_scheduled_packet {
    struct cabc_modulator *modulator;
    uint64_t start;
    unsigned transmitter;
};

/* A modulator that starts out as {0} may be closed, whether or not this succeeds. */
enum cabc_status cabc_modulator_open(struct cabc_modulator *modulator,
                                     const struct cabc_config *config, struct cabc_arena *arena,
                                     struct cabc_error *error);
void cabc_modulator_close(struct cabc_modulator *modulator);

static inline void cabc_modulate(struct cabc_modulator *modulator)
{
    modulator->waveform->transmit(modulator->transmitter, modulator->frames, modulator->samples);
}

#endif
