/* The air: y = (h_direct + c h_tag) s at each antenna, with the source's carrier offset.
 *
 * As in the paper, the source reaches each antenna and the tag over equally strong Rayleigh paths,
 * and the tag reaches each antenna over one. Each draw is scaled for this source's spectrum, so
 * that the direct path has unit power and the tag's its level exactly. */
#ifndef CABC_SIM_PATHS_H
#define CABC_SIM_PATHS_H

#include "dsp/kernels.h"
#include "sim/draws.h"
#include "sim/source.h"

struct cabc_taps {
    float complex gain[CABC_MAX_PATHS];
    float doppler_rad[CABC_MAX_PATHS]; /* per sample */
};

struct cabc_transmitter_paths {
    struct cabc_taps direct[CABC_MAX_ANTENNAS];
    struct cabc_taps to_tag;
    double cfo_rad;
};

struct cabc_paths {
    const struct cabc_kernels *kernels;
    size_t antennas;
    size_t taps;
    bool has_tag;
    bool moving;
    bool coherent;         /* whether the carrier keeps its phase from packet to packet */
    double phase_step_rad; /* rms, over CABC_KERNEL_STEP samples */
    double loss;
    struct cabc_transmitter_paths transmitter[CABC_MAX_TRANSMITTERS];
    struct cabc_taps from_tag; /* a path to each antenna */

    struct cabc_draws packet_draws;
    struct cabc_draws phase_draws;
    double phase_rad;
    bool lost; /* the packet under way */
    float complex input[CABC_MAX_PATHS + CABC_SEGMENT_SAMPLES + CABC_KERNEL_STEP];
};

void cabc_paths_init(struct cabc_paths *paths, const struct cabc_config *config,
                     const struct cabc_source_info *source);

/* The states, and each output array, need room for CABC_SEGMENT_SAMPLES. */
void cabc_paths_carry(struct cabc_paths *paths, const struct cabc_segment *segment,
                      const int8_t *states, float complex *const *out);

#endif
