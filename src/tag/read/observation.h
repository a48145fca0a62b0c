/* The observation: what a waveform knows of one packet, in the one form that the tag reader takes.
 *
 * Once the source s is known, y = (h_direct + c * h_tag) * s + noise leaves the residual
 * c * h_tag * s + noise. For each short slice of time, the observation holds that residual
 * correlated with s at a few delays, for each antenna and stream, and the slice's weight. It does
 * not matter whether s is OFDM, a spread carrier or only the pilots, nor where the chips begin. */
#ifndef CABC_TAG_READ_OBSERVATION_H
#define CABC_TAG_READ_OBSERVATION_H

#include "base/arena.h"
#include "dsp/kernels.h"
#include "tag/read/row_kernels.h"

#include <cabc/event.h>

#define CABC_MAX_OBSERVED_STREAMS 4

#define CABC_PIECES_AT_ONCE 4

/* A link is one stream at one antenna, numbered antenna * streams + stream. */
#define CABC_MAX_LINKS (CABC_MAX_ANTENNAS * CABC_MAX_OBSERVED_STREAMS)

struct cabc_sample_weights {
    float *each;   /* from 0 to 1 */
    float *before; /* the sum of the weights before each sample, and then of all */
};

/* Some consecutive samples of a packet. Any scale will do, if it is the same throughout a part and
 * the antennas have equal noise. */
struct cabc_stretch {
    size_t first; /* counted from the packet's start, where the tag's chip 0 is due */
    size_t count;
    /* Without DC and carrier offset. The phase may wander, and must not have been corrected symbol
     * by symbol, for that would erase the tag. */
    const float complex *received[CABC_MAX_ANTENNAS];
    /* What the source would give through the direct path alone, were the phase steady. */
    const float complex *direct[CABC_MAX_ANTENNAS];
    /* What the source sent, timed so that all paths lie within CABC_DELAY_REACH samples of it. That
     * many samples are read before and after. The streams have equal power. */
    const float complex *source[CABC_MAX_OBSERVED_STREAMS];
    const struct cabc_sample_weights *weights; /* NULL for all ones */
};

/* A stretch that has been correlated already, and only as a whole. It covers whole slices. */
struct cabc_even_stretch {
    size_t first;
    size_t count;
    float complex rotation; /* received * rotation = gain * direct + residual */
    float gain;
    float direct_power; /* this and the next: summed over the antennas */
    float residual_power;
    const float complex *correlation; /* of the residual over one slice: [links][CABC_DELAYS] */
};

/* A flip of a tag changes the channel along three axes: it scales the direct path, turns it, and
 * changes its shape across delays and antennas. They are kept apart because their noise differs:
 * oscillators disturb the phase, amplifiers the gain, and nothing but noise the shape. */
enum cabc_channel_axis {
    CABC_AXIS_GAIN,
    CABC_AXIS_PHASE,
    CABC_AXIS_SHAPE,
    CABC_AXES
};

/* A value for each axis, and a spare lane; arithmetic applies to all at once. */
typedef float cabc_axes __attribute__((vector_size(16)));

/* Over some time: the direct path's energy, as weighed, in the spare lane, and that times the
 * channel's deviation on each axis. */
typedef cabc_axes cabc_axis_sums;

static inline float cabc_energy_of(cabc_axis_sums sums)
{
    return sums[CABC_AXES];
}

/* The gain's, and j times the phase's. */
static inline float complex cabc_common_of(cabc_axes axes)
{
    return cabc_complex(axes[CABC_AXIS_GAIN], axes[CABC_AXIS_PHASE]);
}

/* A stretch of about a chip, over which the carrier's phase is taken as steady. */
struct cabc_piece {
    size_t first_slice;
    size_t end_slice;
    float phase_rad; /* unwrapped */
    float error;     /* the mean power that the direct path leaves */
};

/* A run of the packet over which the transmitter's antennas, and so all paths, stay the same. */
struct cabc_observed_part {
    size_t streams;
    size_t links;
    bool is_tones; /* only a few tones, whose paths hold for no other source */
    size_t first_sample;
    size_t slices;
    size_t pieces;
    float complex *correlation; /* [slices][links][CABC_DELAYS] */
    cabc_axis_sums *slice;      /* each one's share of its piece's energy, gain and phase */
    struct cabc_piece *piece;

    float step_energy; /* of the change in gain and phase from piece to piece, in all */

    /* Sums over some of the samples. A waveform that knows their means sets those, as one sample,
     * before it adds any. */
    bool has_known_means;
    float probed_samples;
    float direct_energy;
    float complex source_correlation[CABC_DELAYS]; /* with itself, from the longest lag down */
    float complex direct_correlation[CABC_MAX_LINKS * CABC_DELAYS];
};

struct cabc_observation {
    enum cabc_simd simd;
    const struct cabc_correlator *correlator;
    const struct cabc_row_kernels *row_kernels;
    const struct cabc_kernels *kernels;
    size_t antennas;
    double chip_samples;
    size_t slice_samples;
    size_t piece_samples;

    /* From 802.11n on, the legacy preamble takes other paths than the rest. Elsewhere the preamble
     * has no slices. */
    struct cabc_observed_part preamble;
    struct cabc_observed_part body;

    /* If the source repeats within a chip, each of a tag's edges cuts its period at about the same
     * place, and that passes for another path. Its waveform then says how much of the tag's level
     * that path may have. */
    float edge_leak;

    size_t capacity; /* in slices of one stream */
    size_t piece_room;
    float complex *residual;
    struct cabc_sample_weights ones;
    float complex last_rotation;
    float complex last_deviation;
    float recent_phase_rad;
};

/* There is room for `most_samples` of one stream, or half as many of two; the rest of a longer
 * packet is ignored. Check the arena afterwards. */
void cabc_observation_init(struct cabc_observation *observation, size_t antennas,
                           double chip_samples, size_t most_samples, struct cabc_arena *arena);

/* Starts on a packet. */
void cabc_observation_begin(struct cabc_observation *observation, size_t streams);

/* Says that the paths change here, which they may once: what was added so far is the preamble. */
void cabc_observation_change_paths(struct cabc_observation *observation, size_t streams);

/* Stretches come in order, and may have gaps between them. It is fastest with at least
 * CABC_PIECES_AT_ONCE chips in all. */
void cabc_observation_add(struct cabc_observation *observation,
                          const struct cabc_stretch *stretches, size_t count);

/* The same for a stretch that is already correlated. The body's means must be known. */
void cabc_observation_add_even(struct cabc_observation *observation,
                               const struct cabc_even_stretch *stretch);

/* Takes out any steady turn of the phase, and weighs down the slices that fit badly: wrong source
 * symbols, or a collision. The reader calls it, once. */
void cabc_observation_finish(struct cabc_observation *observation);

static inline float complex *cabc_slice_correlation(const struct cabc_observed_part *part,
                                                    size_t slice)
{
    return part->correlation + slice * part->links * CABC_DELAYS;
}

/* Where a slice of the part begins, in chips from the packet's start. */
static inline double cabc_slice_time(const struct cabc_observation *observation,
                                     const struct cabc_observed_part *part, size_t slice)
{
    return (double)(part->first_sample + slice * observation->slice_samples) /
           observation->chip_samples;
}

#endif
