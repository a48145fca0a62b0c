/* Carries the source through the amplifier and the room to each receive antenna:
 *
 *     y = carrier (h_direct * s + the sum over the tags of h_from_tag * (c (h_to_tag * s)))
 *
 * with * for convolution, and c for the reflection coefficient of a load state. This is the signal
 * model of Yang et al., Section IV-A, with several tags, an amplifier and an oscillator. For each
 * piece of the source, call send, then incident and reflect for each tag, then receive. */
#ifndef CABC_SIM_CHANNEL_PROPAGATION_H
#define CABC_SIM_CHANNEL_PROPAGATION_H

#include "sim/channel/paths.h"

struct cabc_propagation;

/* Lives in the arena. */
struct cabc_propagation *cabc_propagation_create(const struct cabc_config *config,
                                                 const struct cabc_source_info *source,
                                                 const struct cabc_reflector *reflectors,
                                                 size_t tag_count, struct cabc_arena *arena,
                                                 struct cabc_error *error);

/* Samples by which the signal lags at a tag, as the price of delays between samples. At the
 * receiver it lags twice as much. */
size_t cabc_propagation_latency(const struct cabc_propagation *link);

/* The most samples in a piece. */
size_t cabc_propagation_piece_samples(const struct cabc_propagation *link);

double cabc_propagation_cfo_hz(const struct cabc_propagation *link, unsigned transmitter);

void cabc_propagation_send(struct cabc_propagation *link, const struct cabc_source_segment *piece);

/* What the tag's envelope detector hears of the piece, or NULL for silence. */
const float complex *cabc_propagation_incident(struct cabc_propagation *link, size_t tag);

/* Takes the tag's load states: +1 at rest, or -1. */
void cabc_propagation_reflect(struct cabc_propagation *link, size_t tag, const int8_t *states);

/* Writes an array for each antenna, padded to whole kernel steps, or returns false for silence. */
bool cabc_propagation_receive(struct cabc_propagation *link, float complex *const *out);

#endif
