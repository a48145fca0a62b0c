/* The input of a receiver that works on whole packets: the recent samples, with silence before
 * their start and after their end, and their DC offset. */
#ifndef CABC_WAVEFORM_STREAM_H
#define CABC_WAVEFORM_STREAM_H

#include "dsp/history.h"
#include "dsp/kernels.h"

struct cabc_packet_stream {
    const struct cabc_kernels *kernels;
    struct cabc_history history;
    int64_t margin;    /* the silence before the first sample */
    int64_t input_end; /* beyond this the history holds only silence */
    float complex dc[CABC_MAX_ANTENNAS];
    double dc_samples;
    int64_t dc_end;
};

/* `span` is the most that the receiver keeps and reads, margins included. Restart before use. */
void cabc_packet_stream_init(struct cabc_packet_stream *stream, size_t antennas, size_t span,
                             size_t margin, struct cabc_arena *arena);

/* Forgets the samples. Later ones are numbered on. */
void cabc_packet_stream_restart(struct cabc_packet_stream *stream);

void cabc_packet_stream_append(struct cabc_packet_stream *stream,
                               const float complex *const *samples, size_t count);

/* Readies the samples before `end`: adds silence if the input has ended sooner, and brings the DC
 * offset up to there. It looks no further, so that it does not depend on the size of the blocks. */
void cabc_packet_stream_reach(struct cabc_packet_stream *stream, int64_t end);

#endif
