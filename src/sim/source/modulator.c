#include "sim/source/modulator.h"

#include "base/numeric.h"
#include "receiver/waveforms.h"

enum cabc_status cabc_modulator_open(struct cabc_modulator *modulator,
                                     const struct cabc_config *config, struct cabc_arena *arena,
                                     struct cabc_error *error)
{
    const struct cabc_waveform_timing *timing = &modulator->timing;
    modulator->waveform = cabc_waveform_of(config);
    const enum cabc_status status =
        modulator->waveform->describe(config, &modulator->timing, error);
    if (status != CABC_OK) {
        return status;
    }
    modulator->timing.antennas = CABC_MAX(timing->antennas, 1);
    modulator->frames = cabc_arena_alloc(arena, timing->frames_per_packet, timing->frame_bytes);
    modulator->samples = cabc_arena_alloc(arena, timing->antennas * timing->packet_samples,
                                          sizeof *modulator->samples);
    if (arena->failed) {
        return CABC_OUT_OF_MEMORY(error);
    }
    modulator->transmitter = modulator->waveform->create_transmitter(config, error);
    return modulator->transmitter != NULL ? CABC_OK : CABC_FAILED;
}

void cabc_modulator_close(struct cabc_modulator *modulator)
{
    if (modulator->transmitter != NULL) {
        modulator->waveform->destroy_transmitter(modulator->transmitter);
    }
}
